import type { Readable } from 'node:stream';
import { LABEL, type ContainerSpec, type VolumeMount } from '../../engine/container-spec.js';
import type { Container, EngineContext } from '../../engine/engine.js';
import type { ContainerShell } from '../../model/container-shell.js';
import type { Account } from '../../system/caller.js';
import type { Bytes } from '../../system/tar.js';
import { CopyFolder, type CopyPlace } from '../copy-folder.js';

/** Where the archives of additions to a copy are unpacked. */
export const INBOX_FOLDER = '/in';

export function volumeNames(id: string): [copy: string, notes: string] {
  return [`runner-copy-${id}`, `runner-copy-${id}-notes`];
}

export interface CopyIdentity {
  readonly id: string;
  readonly project: string;
  /** Whether the copy holds changes that the user may want after a crash. */
  readonly kept: boolean;
}

export function copyMount(
  { id, project, kept }: CopyIdentity,
  target: string,
  volume = volumeNames(id)[0],
): VolumeMount {
  const labels = { [LABEL]: kept ? 'changes' : 'scratch', [`${LABEL}.project`]: project, [`${LABEL}.format`]: '1' };
  return { type: 'volume', name: volume, target, labels };
}

/** An engine, and a way to start a container of runner's own on it, from the base image. */
export interface CopyContext extends EngineContext {
  startHelper(spec: Omit<ContainerSpec, 'image'>): Promise<Helper>;
}

/** A container of runner's own on an engine. */
export interface Helper {
  readonly container: Container;
  readonly shell: ContainerShell;
  readonly image: string;
}

/** A copy in a volume, with the helper beside it that runs its steps. No task can reach the helper. */
export class CopyContainer extends CopyFolder {
  private constructor(
    place: CopyPlace,
    /** A shell command with which a user can save the copy, whatever it holds. */
    readonly saveCommand: string,
  ) {
    super(place);
  }

  static async start(context: CopyContext, copy: CopyIdentity): Promise<CopyContainer> {
    const { container, shell, image } = await context.startHelper({
      purpose: 'copy',
      labels: { [`${LABEL}.project`]: copy.project },
      network: 'none',
      capabilities: ['CHOWN', 'DAC_OVERRIDE', 'FOWNER'],
      mounts: [copyMount(copy, '/copy'), copyMount(copy, '/notes', volumeNames(copy.id)[1])],
    });
    const save = `docker run --rm -v ${volumeNames(copy.id)[0]}:/copy:ro ${image} tar -C /copy -c . >${copy.id}.tar`;
    const action = 'work on the copy of the project';
    return new CopyContainer({ container, shell, folders: ['/copy', '/notes', '/out'], action }, save);
  }

  async fill(archive: Readable, { uid, gid }: Account, time?: Date): Promise<void> {
    await this.unpack(archive);
    await this.step('chown', `${uid}:${gid}`, '.');
    await this.noteStart(time);
    await this.step('note_repositories', 'before');
  }

  /**
   * Whether the lists of what the copy began with are there. Without them (`unnoted`), all that it holds counts as new
   * and no deletion is known. An `empty` copy has neither lists nor files: the engine has made its volumes anew.
   */
  async checkNotes(): Promise<string> {
    return (await this.step('check_notes')).trim();
  }

  /** An archive like that of `getChanges`, with these paths for what was touched. */
  async getPaths(paths: readonly string[]): Promise<Bytes> {
    await this.step('archive_paths', ...paths);
    return this.getOut();
  }

  /** An archive of what has changed in the copy's repositories. Undefined if no ref has. */
  async getCommits(): Promise<Bytes | undefined> {
    return (await this.step('archive_commits')).endsWith('changed\n') ? this.getOut() : undefined;
  }

  /** After `getCommits`: the same archive, with the objects that the copy began with too. */
  async getAllObjects(): Promise<Bytes> {
    await this.step('archive_all_objects');
    return this.getOut();
  }

  /**
   * Adds to the copy what it lacks of an archive's entries. With `unlisted`, those are no change until a task touches
   * them.
   */
  async add(archive: Readable, unlisted = false): Promise<void> {
    await this.step('empty_folder', INBOX_FOLDER);
    await this.place.container.put(archive);
    await this.step(unlisted ? 'add_files_unlisted' : 'add_files');
  }

  async close(): Promise<void> {
    this.place.container.main.destroy();
    await this.place.container.remove();
  }
}
