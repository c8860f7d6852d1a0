import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import copyScript from '../../../container/copy.sh?raw';
import { outputOf } from '../../engine/command-output.js';
import { LABEL, type ContainerSpec, type VolumeMount } from '../../engine/container-spec.js';
import type { Container, EngineContext } from '../../engine/engine.js';
import type { ContainerShell } from '../../model/container-shell.js';
import type { Account } from '../../system/caller.js';
import { SandboxError } from '../../system/errors.js';
import { forEachEntry } from '../../system/tar.js';
import { readPaths } from '../unpack.js';

/** Where archives for a copy are unpacked: its first files, and later additions. */
export const COPY_FOLDER = '/copy';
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

export interface Helper {
  readonly container: Container;
  readonly shell: ContainerShell;
  readonly image: string;
}

/** A container of runner's own beside a copy, which fills it and finds what has changed. No task can reach it. */
export class CopyContainer {
  private constructor(
    private readonly container: Container,
    private readonly shell: ContainerShell,
    /** A shell command with which a user can save the copy, whatever it holds. */
    readonly saveCommand: string,
  ) {}

  static async start(context: CopyContext, copy: CopyIdentity): Promise<CopyContainer> {
    const { container, shell, image } = await context.startHelper({
      purpose: 'copy',
      labels: { [`${LABEL}.project`]: copy.project },
      network: 'none',
      capabilities: ['CHOWN', 'DAC_OVERRIDE', 'FOWNER'],
      mounts: [copyMount(copy, '/copy'), copyMount(copy, '/notes', volumeNames(copy.id)[1])],
    });
    const save = `docker run --rm -v ${volumeNames(copy.id)[0]}:/copy:ro ${image} tar -C /copy -c . >${copy.id}.tar`;
    return new CopyContainer(container, shell, save);
  }

  /** Fills the copy from an archive whose names start at the root. The container's tar is twice as fast as the engine's. */
  async fill(archive: Readable, { uid, gid }: Account, time?: Date): Promise<void> {
    const argv = [
      'tar',
      '--extract',
      '--preserve-permissions',
      '--numeric-owner',
      '--warning=no-timestamp',
      '--directory=/',
      '--file=-',
    ];
    await buffer(outputOf(this.container, { argv, input: archive, action: 'copy files to the container' }));
    await this.#step('note_start', `${uid}:${gid}`, ...(time ? [time.getTime() / 1000] : []));
  }

  async listChanges(): Promise<{ gone: string[]; touched: string[] }> {
    await this.#step('list_changes');
    const lists = new Map<string, string[]>();
    await forEachEntry(
      await this.container.get('/out'),
      async ({ name }, content) => {
        lists.set(basename(name), await readPaths(content));
      },
      ['gone', 'touched'],
    );
    return { gone: lists.get('gone') ?? [], touched: lists.get('touched') ?? [] };
  }

  /**
   * Whether the lists of what the copy began with are there. Without them (`unnoted`), all that it holds counts as new
   * and no deletion is known. An `empty` copy has neither lists nor files: the engine has made its volumes anew.
   */
  async checkNotes(): Promise<string> {
    return (await this.#step('check_notes')).trim();
  }

  /** An archive that holds `gone`, the paths that were deleted; and `changed.tar`, whatever was touched. */
  async getChanges(): Promise<AsyncIterable<Buffer>> {
    await this.#step('archive_changes');
    return this.container.get('/out');
  }

  /** An archive of what has changed in the copy's repositories. Undefined if no ref has. */
  async getCommits(): Promise<AsyncIterable<Buffer> | undefined> {
    return (await this.#step('archive_commits')).endsWith('changed\n') ? this.container.get('/out') : undefined;
  }

  /** After `getCommits`: the same archive, with the objects that the copy began with too. */
  async getAllObjects(): Promise<AsyncIterable<Buffer>> {
    await this.#step('archive_all_objects');
    return this.container.get('/out');
  }

  /** An archive like that of `getChanges`, with these paths for what was touched. */
  async getPaths(paths: readonly string[]): Promise<AsyncIterable<Buffer>> {
    await this.#step('archive_paths', ...paths);
    return this.container.get('/out');
  }

  /**
   * Adds to the copy what it lacks of an archive's entries. With `unlisted`, those are no change until a task touches
   * them.
   */
  async add(archive: Readable, unlisted = false): Promise<void> {
    await this.#step('empty_folder', INBOX_FOLDER);
    await this.container.put(archive);
    await this.#step(unlisted ? 'add_files_unlisted' : 'add_files');
  }

  async close(): Promise<void> {
    this.container.main.destroy();
    await this.container.remove();
  }

  /** Resolves with what a function of container/copy.sh has printed. */
  async #step(name: string, ...args: readonly (string | number)[]): Promise<string> {
    const output = await this.shell.call(copyScript, 'copy_step', name, ...args);
    if (output.endsWith('done\n')) return output.slice(0, -'done\n'.length);
    throw new SandboxError(`cannot work on the copy of the project: ${output.trim() || 'it is not on this engine'}`, {
      hint: /No space left|Wrote only/.test(output) ? "The engine's disk is full. `runner prune` may help." : undefined,
    });
  }
}
