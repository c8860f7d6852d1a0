import type { Readable } from 'node:stream';
import { LABEL, type ContainerSpec, type VolumeMount } from '../../engine/container-spec.js';
import type { Container, EngineContext } from '../../engine/engine.js';
import type { Volume } from '../../engine/storage.js';
import type { ContainerShell } from '../../model/container-shell.js';
import type { Account } from '../../system/caller.js';
import type { Bytes } from '../../system/tar.js';
import { CopyFolder } from '../copy-folder.js';
import {
  helperMounts,
  saveCommand,
  SNAPSHOT_FILES,
  SnapshotError,
  snapshotMount,
  type CopyIdentity,
} from './copy-volumes.js';

/** Where the archives of additions to a copy are unpacked. */
export const INBOX_FOLDER = '/in';

/** An engine, and a way to start a container of runner's own on it, from the base image. */
export interface CopyContext extends EngineContext {
  startHelper(spec: Omit<ContainerSpec, 'image'>): Promise<Helper>;
  /** The short id of the helpers' image. */
  helperImage(): Promise<string>;
}

/** A container of runner's own on an engine. */
export interface Helper {
  readonly container: Container;
  readonly shell: ContainerShell;
  readonly image: string;
}

/** A copy in a volume, with the helper beside it that runs its steps. No task can reach the helper. */
export class CopyContainer extends CopyFolder {
  /** A shell command with which a user can save the copy, whatever it holds. */
  readonly saveCommand: string;

  private constructor(
    private readonly helper: Helper,
    folder: string,
    private readonly copy: Pick<CopyIdentity, 'id' | 'layer'>,
  ) {
    const { container, shell, image } = helper;
    super({ container, shell, folders: [folder, '/notes', '/out'], action: 'work on the copy of the project' });
    this.saveCommand = saveCommand(copy.id, 'copy', image);
  }

  static async start(context: CopyContext, copy: CopyIdentity): Promise<CopyContainer> {
    return new CopyContainer(await startHelper(context, copy.project, helperMounts(copy)), '/copy', copy);
  }

  /** The helper for a new snapshot. No other container can ever write to one. */
  static async forSnapshot(context: CopyContext, project: string, volume: Volume): Promise<CopyContainer> {
    const helper = await startHelper(context, project, [snapshotMount(volume, false)]);
    return new CopyContainer(helper, '/snapshot', { id: volume.name });
  }

  /** Resolves with the snapshot's seal. */
  async fillSnapshot(archive: Readable): Promise<string> {
    await this.step('mkdir', SNAPSHOT_FILES);
    await this.step('touch', `${SNAPSHOT_FILES}/${markerOf(this.copy.id)}`);
    await this.unpack(archive, `--directory=${SNAPSHOT_FILES}`);
    return (await this.step('seal_snapshot')).trim();
  }

  /** Turns a new layer on a snapshot into the host's folder as it is now. Fails as `checkSnapshot` does. */
  async fillLayer(snapshot: Volume, removed: readonly string[], archive: Readable): Promise<void> {
    await this.step('rm', '-f', markerOf(snapshot.name));
    await Promise.all([this.checkSnapshot(), this.remove(removed).then(() => this.unpack(archive))]);
  }

  /** Fails if the copy is a layer on a snapshot that is not as it was made. What it lacks would pass for deleted. */
  async checkSnapshot(): Promise<void> {
    const { id, layer } = this.copy;
    if (
      layer &&
      (await this.step('seal_under_copy', markerOf(layer.snapshot.volume.name))).trim() !== layer.snapshot.seal
    )
      throw new SnapshotError('the copy, or the snapshot of the project under it, is damaged', id, this.helper.image);
  }

  /** There is no archive for a layer, which has its files already. */
  async fill(archive: Readable | undefined, { uid, gid }: Account, time?: Date): Promise<void> {
    if (archive) await this.unpack(archive);
    await this.step('chown', `${uid}:${gid}`, '.');
    if (time) await this.step('touch', '-d', `@${time.getTime() / 1000}`, '.');
    await this.step('note_start_and_repositories');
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

/** A file that each snapshot has and each copy deletes, for `seal_under_copy` in container/copy.sh. */
function markerOf(snapshot: string): string {
  return `.${snapshot}`;
}

function startHelper(context: CopyContext, project: string, mounts: readonly VolumeMount[]): Promise<Helper> {
  return context.startHelper({
    purpose: 'copy',
    labels: { [`${LABEL}.project`]: project },
    network: 'none',
    capabilities: ['CHOWN', 'DAC_OVERRIDE', 'FOWNER'],
    mounts,
  });
}
