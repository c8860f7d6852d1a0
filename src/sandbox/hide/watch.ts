import { readlinkSync, rmSync, symlinkSync, watch, type FSWatcher } from 'node:fs';
import { join, relative } from 'node:path';
import { codeOf, messageOf, SandboxError } from '../../system/errors.js';
import { entriesIn, statsOf } from '../../system/files.js';
import type { HiddenFiles } from '../../git/hidden-files.js';

/** Events can be lost, and what a hidden link leads to is in no watched folder. */
const POLL_MS = 1_000;

/**
 * Watches a mounted project for what a mask cannot cover: a hidden file that the host replaces, which takes its mask
 * away, and a new one. It acts moments afterwards, so it is a tripwire and not a boundary.
 */
export class HiddenFileWatch {
  readonly #watchers = new Map<string, FSWatcher>();
  /** Where each hidden link leads. */
  readonly #links = new Map<string, string>();
  readonly #poll: NodeJS.Timeout;

  constructor(
    private readonly hidden: HiddenFiles,
    /** Must end every sandbox at once. */
    private readonly onBreach: (error: SandboxError) => void,
  ) {
    for (const [path, found] of hidden.entries) if (found.isSymbolicLink()) this.#links.set(path, readlinkSync(path));
    this.#poll = setInterval(() => this.#checkEntries(), POLL_MS).unref();
    try {
      for (const folder of hidden.folders) this.#watch(folder);
    } catch (error) {
      this.close();
      throw error;
    }
    this.#checkEntries();
  }

  close(): void {
    for (const path of this.#links.keys()) this.#restoreLink(path);
    clearInterval(this.#poll);
    for (const watcher of this.#watchers.values()) watcher.close();
  }

  #checkEntries(): void {
    for (const path of this.hidden.entries.keys()) this.#check(path);
  }

  /** The folder is listed after its watch has begun, so that nothing can appear between the two. */
  #watch(folder: string): void {
    this.#watchers.get(folder)?.close();
    try {
      const watcher = watch(folder, { persistent: false }, (event, name) => {
        try {
          if (event === 'rename' && name) this.#check(join(folder, name), true);
        } catch (error) {
          this.onBreach(error as SandboxError);
        }
      });
      this.#watchers.set(
        folder,
        watcher.on('error', () => undefined),
      );
    } catch (error) {
      if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '')) return;
      throw new SandboxError(`cannot watch ${folder} for hidden files: ${messageOf(error)}`, {
        hint: 'Start the patterns of `hide` with a slash, so that fewer folders are watched; or run with --review.',
      });
    }
    for (const { name } of entriesIn(folder)) this.#check(join(folder, name));
  }

  #check(path: string, isNew = false): void {
    const { entries, rules, top } = this.hidden;
    const [name, before] = [relative(top, path), entries.get(path)];
    if (!before && !rules.hides(name) && !rules.mayHideBelow(name)) return;
    if (this.#restoreLink(path)) return this.#breach(`the hidden link ${name} was changed; it has been put back`);
    const now = statsOf(path);
    if (!now) {
      this.#watchers.get(path)?.close();
      this.#watchers.delete(path);
    } else if (before) {
      if (now.ino !== before.ino || now.birthtimeMs !== before.birthtimeMs)
        this.#breach(`the hidden ${name} was replaced`);
    } else if (rules.hides(name)) this.#breach(`${name} appeared, which \`hide\` names`);
    else if (now.isDirectory() && (isNew || !this.#watchers.has(path))) this.#watch(path);
  }

  /** No mount can keep a link in place, and without it the next run would show its target. Returns whether it had changed. */
  #restoreLink(path: string): boolean {
    const target = this.#links.get(path);
    const now = statsOf(path);
    // A file in its place may be the user's own.
    if (target === undefined || (now && !now.isSymbolicLink())) return false;
    try {
      if (now && readlinkSync(path) === target) return false;
      rmSync(path, { force: true });
      symlinkSync(target, path);
    } catch {
      // The run stops all the same.
    }
    return true;
  }

  #breach(reason: string): void {
    const hint =
      'A mounted project cannot keep that from the task. Run it again; or with --review, which works on a copy.';
    this.onBreach(new SandboxError(`the run was stopped, as ${reason}`, { hint }));
  }
}
