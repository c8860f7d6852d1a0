import { once } from 'node:events';
import { extname } from 'node:path';
import { watch } from 'chokidar';
import { IgnoreRules } from './ignore-rules.js';
import type { Change } from './own-outputs.js';

/** A deleted file has no time of its own, and its event comes a little late. */
const EVENT_LAG_MS = 20;

export interface WatchTarget {
  readonly root: string;
  readonly path: string;
  /** Without dots. Absent: any file. */
  readonly extensions?: readonly string[];
}

/** Resolves, once everything is being watched, with a function that ends the watch. */
export async function watchChanges(
  { root, path: watched, extensions }: WatchTarget,
  onChange: (change: Change) => void,
  onError: (error: unknown) => void,
): Promise<() => Promise<void>> {
  const rules = new IgnoreRules(watched, root);
  const watcher = watch(watched, {
    ignoreInitial: true,
    followSymlinks: false,
    ignorePermissionErrors: true,
    alwaysStat: true,
    atomic: false,
    ignored: (path, stats) => stats !== undefined && path !== watched && rules.ignores(path, stats.isDirectory()),
  });
  watcher.on('all', (kind, path, stats) => {
    if (kind !== 'add' && kind !== 'change' && kind !== 'unlink') return;
    rules.noticeChange(path);
    if (rules.ignores(path, false) || (extensions && !extensions.includes(extname(path).slice(1)))) return;
    onChange({ path, kind, at: stats ? Math.floor(stats.ctimeMs) : Date.now() - EVENT_LAG_MS });
  });
  await once(watcher, 'ready');
  watcher.on('error', onError);
  return () => watcher.close();
}
