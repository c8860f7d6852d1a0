import { extname } from 'node:path';
import { TreeWatcher } from '../../system/tree-watcher.js';
import { IgnoreRules, type TaskFiles } from './ignore-rules.js';
import type { Change } from './own-outputs.js';

export interface WatchTarget {
  readonly root: string;
  readonly path: string;
  /** The file extensions to watch, without dots. If unset, every file is watched. */
  readonly extensions?: readonly string[];
}

/** What the tasks of a run read and write. */
export interface RunFiles {
  readonly tasks: readonly TaskFiles[];
  /** The files out of the project that links among the inputs lead to. */
  readonly outside: readonly string[];
}

export interface Watch {
  /** From now on these tasks' inputs count, whether or not they are ignored. */
  include(files: RunFiles): void;
  close(): void;
}

export function watchChanges(
  { root, path: watched, extensions }: WatchTarget,
  onChange: (change: Change) => void,
  onError: (error: unknown) => void,
): Watch {
  const rules = new IgnoreRules(watched, root);
  let rescan: NodeJS.Immediate | undefined;
  let outsideWatchers: TreeWatcher[] = [];
  function report(change: Change): void {
    if (!extensions || extensions.includes(extname(change.path).slice(1))) onChange(change);
  }
  const watcher: TreeWatcher = new TreeWatcher(watched, {
    ignores: (path, kind) => rules.ignores(path, kind),
    onError,
    onChange(change) {
      if (rules.noticeChange(change.path)) {
        clearImmediate(rescan);
        rescan = setImmediate(() => watcher.rescan({ quietly: false }));
      }
      report({ ...change, role: rules.roleOf(change.path) });
    },
  });
  return {
    include({ tasks, outside }) {
      if (rules.include(tasks)) watcher.rescan({ quietly: true });
      for (const earlier of outsideWatchers) earlier.close();
      outsideWatchers = outside.map(
        (path) =>
          new TreeWatcher(path, {
            ignores: () => true,
            onError,
            onChange: (change) => report({ ...change, role: 'input' }),
          }),
      );
    },
    close() {
      clearImmediate(rescan);
      for (const each of [watcher, ...outsideWatchers]) each.close();
    },
  };
}
