import { basename } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import copyScript from '../../container/copy.sh?raw';
import { outputOf, type StreamedCommand } from '../engine/command-output.js';
import type { Container } from '../engine/engine.js';
import type { ContainerShell } from '../model/container-shell.js';
import { SandboxError } from '../system/errors.js';
import { withoutComments } from '../system/shell-quoting.js';
import { forEachEntry, type Bytes } from '../system/tar.js';
import { readPaths } from './unpack.js';

/** Where a copy is. The three folders are those of `copy_step`, in container/copy.sh. */
export interface CopyPlace {
  readonly container: Container;
  /** The container's supervisor, if it has one, which runs a step sooner than an exec does. */
  readonly shell?: ContainerShell;
  readonly folders: readonly [copy: string, notes: string, out: string];
  /** Tests for `find`, each after an `-o`. What passes one is never a change, and nor is anything below it. */
  readonly leftOut?: readonly string[];
  /** What the steps are for, in an error. */
  readonly action: string;
  /** Is told of the files that an exec has passed over. */
  readonly onWarning?: StreamedCommand['onWarning'];
}

export interface FoundChanges {
  readonly gone: readonly string[];
  /** For each path that was made or touched, a stamp that changes whenever the path does. */
  readonly touched: ReadonlyMap<string, string>;
}

/** A copy of the project in a container: the one way to fill it and to find what has changed. Paths are relative to it. */
export class CopyFolder {
  constructor(protected readonly place: CopyPlace) {}

  /** The container's tar is twice as fast as the engine's. `options` are that program's. */
  async unpack(archive: Readable, ...options: readonly string[]): Promise<void> {
    await text(this.#exec(['unpack', ...options], archive));
  }

  async remove(paths: readonly string[]): Promise<void> {
    if (paths.length > 0) await text(this.#exec(['remove_paths'], pathList(paths)));
  }

  /** Call once the copy is filled. `time` is given to the folder itself. */
  async noteStart(time?: Date): Promise<void> {
    if (time) await this.step('touch', '-d', `@${time.getTime() / 1000}`, '.');
    await this.step('note_start', ...(this.place.leftOut ?? []));
  }

  async listChanges(): Promise<FoundChanges> {
    await this.step('list_changes', ...(this.place.leftOut ?? []));
    const lists = new Map<string, string[]>();
    await forEachEntry(
      await this.getOut(),
      async ({ name }, content) => {
        lists.set(basename(name), await readPaths(content));
      },
      ['gone', 'touched'],
    );
    const touched = (lists.get('touched') ?? []).map((line) => {
      const [, stamp = '', path = ''] = /^(\S+ \S+) (.*)$/s.exec(line) ?? [];
      return [path, stamp] as const;
    });
    return {
      gone: lists.get('gone') ?? [],
      touched: new Map(touched.sort(([one], [other]) => (one < other ? -1 : 1))),
    };
  }

  /** An archive that holds `gone`, the paths that were deleted; and `changed.tar`, whatever was touched. */
  async getChanges(unreadable: 'fail' | 'skip'): Promise<Bytes> {
    const archiver = unreadable === 'fail' ? 'archive_exactly' : 'archive_readable';
    await this.step('archive_changes', archiver, ...(this.place.leftOut ?? []));
    return this.getOut();
  }

  /** An archive that holds `found.tar`, of the paths that `find` prints, each with a NUL, when it is given `words`. */
  async getFound(words: readonly string[]): Promise<Bytes> {
    await this.step('archive_found', ...words);
    return this.getOut();
  }

  /** An archive of the paths, which takes no room on the container's disk. Not for an engine, which may cut an exec's output. */
  streamPaths(paths: readonly string[]): Bytes {
    return this.#exec(['archive_readable'], pathList(paths));
  }

  protected getOut(): Promise<Bytes> {
    const [, , out] = this.place.folders;
    return this.place.container.get(out);
  }

  /** Resolves with what a function of container/copy.sh, or a program, has printed in the copy. */
  protected async step(...words: readonly string[]): Promise<string> {
    const { shell, folders, action } = this.place;
    if (!shell) return text(this.#exec(words));
    const output = await shell.call(copyScript, 'reported_copy_step', ...folders, ...words);
    if (output.endsWith('done\n')) return output.slice(0, -'done\n'.length);
    throw new SandboxError(`cannot ${action}: ${output.trim() || 'it is not on this engine'}`, {
      hint: /No space left|Wrote only/.test(output) ? "The engine's disk is full. `runner prune` may help." : undefined,
    });
  }

  #exec(words: readonly string[], input?: Readable): Bytes {
    const { container, folders, action, onWarning } = this.place;
    const argv = ['/bin/sh', '-c', `${withoutComments(copyScript)}copy_step "$@"`, 'sh', ...folders, ...words];
    return outputOf(container, { argv, input, action, onWarning });
  }
}

function pathList(paths: readonly string[]): Readable {
  return Readable.from([Buffer.from(paths.map((path) => `${path}\0`).join(''))]);
}
