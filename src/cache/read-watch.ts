import { relative } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PathTest } from '../model/path-patterns.js';
import { TreeWatcher, type TreeWatcherOptions } from '../system/tree-watcher.js';

/** The files of the host that a task may read. */
export interface ReadFiles {
  readonly root: string;
  /** Which of the paths below `root` they are. */
  readonly tests: readonly PathTest[];
  /** Single files, wherever they are. */
  readonly others: readonly string[];
}

/**
 * Notices a change to what a task reads while it runs. Hashes from before and after cannot show an edit that was put
 * back, or a file that came and went, as with `git stash` and `git stash pop`.
 */
export class ReadWatch {
  readonly #watchers: TreeWatcher[];
  #changed?: string;

  constructor({ root, tests, others }: ReadFiles) {
    const note = (path: string): void => void (this.#changed ??= relative(root, path));
    const options: TreeWatcherOptions = {
      ignores(path, kind) {
        const name = relative(root, path);
        if (name.split('/').includes('.git')) return true;
        return !tests.some((test) => (kind === 'file' ? test.matches(name) : test.mayBeBelow(name)));
      },
      onChange: ({ path }) => note(path),
      onFleeting: note,
      // Where the system has no watches left, `firstChange` still finds edits by the files' times.
      onError: () => undefined,
    };
    this.#watchers = others.map((path) => new TreeWatcher(path, { ...options, ignores: () => true }));
    if (tests.length > 0) this.#watchers.push(new TreeWatcher(root, options));
  }

  /** The first file that has changed since the watch began, relative to the root. */
  async firstChange(): Promise<string | undefined> {
    // The system's events are read between two turns of the event loop.
    await nextTurn();
    await nextTurn();
    for (const watcher of this.#watchers) watcher.rescan({ quietly: false });
    return this.#changed;
  }

  close(): void {
    for (const watcher of this.#watchers) watcher.close();
  }
}
