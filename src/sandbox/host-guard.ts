import { relative } from 'node:path';
import { GitGuard } from '../git/guard.js';
import type { Repository } from '../git/repository.js';
import type { Emit } from '../model/events.js';
import type { Share } from '../model/share.js';
import { configFolder, type Caller } from '../system/caller.js';
import type { SandboxError } from '../system/errors.js';
import { indentedList } from '../system/lists.js';
import { holdsPersonalFile } from '../system/own-files.js';
import { isWithin } from '../system/paths.js';
import { mountsGitWritable } from './shares.js';

export interface HostGuardOptions {
  readonly caller: Caller;
  readonly emit: Emit;
  readonly repository?: Repository;
  /** Snapshots the files below `top` that decide what runs. Returns a function that lists those changed since. */
  readonly trackControlFiles: (top: string) => () => string[];
}

/** Watches the files on the host by which a sandboxed task could have something run outside later. */
export class HostGuard {
  /** For each folder that a sandbox can write, the function that names its changed control files. */
  readonly #tracked = new Map<string, () => string[]>();
  readonly #listeners = new Set<(error: SandboxError) => void>();
  #git?: GitGuard;
  /** The error with which every sandbox had to end, if one did. */
  breach?: SandboxError;

  constructor(private readonly options: HostGuardOptions) {}

  /** Ends every sandbox at once. */
  readonly reportBreach = (error: SandboxError): void => {
    const first = (this.breach ??= error);
    for (const listener of this.#listeners) listener(first);
  };

  /** Has `end` called at a breach, until the returned function is called. */
  onBreach(end: (error: SandboxError) => void): () => void {
    this.#listeners.add(end);
    return () => this.#listeners.delete(end);
  }

  /** Call before a sandbox starts, with what is mounted in it. */
  watch(top: string, bound: readonly Share[]): void {
    const { caller, emit, repository } = this.options;
    for (const { writable, source, role } of bound) {
      if (!writable) continue;
      if (isWithin(top, source) || isWithin(source, top)) this.track(top);
      // A patch may hold another project. The hidden folders of a home are tools' own, and can be vast.
      if (role === 'patch' && !isWithin(top, source) && !source.startsWith(`${caller.home}/.`)) this.track(source);
      else if (role === 'patch' && holdsPersonalFile(source, caller)) this.track(configFolder(caller));
    }
    if (repository && mountsGitWritable(bound))
      this.#git ??= new GitGuard({ caller, repository, emit, onBreach: this.reportBreach });
  }

  /** Call before anything that a sandbox made is written below a folder. */
  track(folder: string): void {
    if (!this.#tracked.has(folder)) this.#tracked.set(folder, this.options.trackControlFiles(folder));
  }

  /** Call once no task is running. */
  async stopWatchingGit(): Promise<void> {
    await this.#git?.close();
  }

  /** Call once nothing more is written. Warns of the control files that have changed, by their paths from `top`. */
  finish(top: string): void {
    const changed = [...this.#tracked.values()]
      .flatMap((listChanged) => listChanged())
      .map((path) => relative(top, path));
    if (changed.length === 0) return;
    const message = `files that decide what runs outside the sandbox changed during the run:${indentedList(changed)}`;
    this.options.emit({
      type: 'warning',
      diagnostic: {
        message,
        hint: 'Unless that was you, look at them before your editor, shell, git or runner obeys them.',
      },
    });
  }
}
