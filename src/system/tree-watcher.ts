import { watch, type FSWatcher, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from './errors.js';
import { entriesIn, statsOf } from './files.js';

/** A deleted file has no time of its own, and its event comes a little late. */
const EVENT_LAG_MS = 20;

/**
 * The kernel drops events once 16,384 are waiting, and Node does not say so. After this many, the whole tree is
 * rescanned.
 */
const BURST = 4_096;
const BURST_QUIET_MS = 200;

export interface Change {
  readonly path: string;
  readonly kind: 'add' | 'change' | 'unlink';
  /** When the change happened, as `Date.now()` counts. */
  readonly at: number;
}

export type PathKind = 'file' | 'folder' | 'link';

export interface TreeWatcherOptions {
  readonly ignores: (path: string, kind: PathKind) => boolean;
  readonly onChange: (change: Change) => void;
  /** Called for what has come and gone before it could be looked at. */
  readonly onFleeting?: (path: string) => void;
  readonly onError: (error: unknown) => void;
  /** One watch for the whole tree, which is the default on macOS; otherwise one for each folder. */
  readonly recursive?: boolean;
}

interface Folder {
  readonly names: Set<string>;
  watcher?: FSWatcher;
}

/**
 * Reports changes to the files below a path. An event only says where to look: what is there is compared with what was,
 * so a folder that is removed and made again is not lost. The watcher holds no descriptor for any file, and follows no
 * link.
 */
export class TreeWatcher {
  readonly #files = new Map<string, Stats>();
  readonly #folders = new Map<string, Folder>();
  /** Watches the parent folder, to see the top itself come and go. */
  readonly #parentWatcher?: FSWatcher;
  #isQuiet = false;
  #events = 0;
  #burst?: NodeJS.Timeout;

  constructor(
    private readonly top: string,
    private readonly options: TreeWatcherOptions,
  ) {
    this.#parentWatcher = this.#watch(dirname(top), false, (name) =>
      name === basename(top) ? this.#scan(top) : undefined,
    );
    this.rescan({ quietly: true });
  }

  /** Call when `ignores` has changed its mind. `quietly` reports no file merely for having come into view. */
  rescan({ quietly }: { readonly quietly: boolean }): void {
    this.#isQuiet = quietly;
    this.#scan(this.top);
    this.#isQuiet = false;
  }

  close(): void {
    clearTimeout(this.#burst);
    this.#parentWatcher?.close();
    for (const { watcher } of this.#folders.values()) watcher?.close();
  }

  /** `arrivedAt` is when a new folder above came into view: moving it leaves the times of its files as they were. */
  #scan(path: string, arrivedAt = 0): void {
    const stats = statsOf(path);
    const found = stats && (path === this.top || !this.options.ignores(path, kindOf(stats))) ? stats : undefined;
    const siblings = this.#folders.get(dirname(path))?.names;
    if (found) siblings?.add(basename(path));
    else siblings?.delete(basename(path));
    if (!found?.isDirectory()) this.#forgetFolder(path);
    this.#compareFile(path, found?.isDirectory() ? undefined : found, arrivedAt);
    if (found?.isDirectory())
      this.#scanFolder(path, this.#folders.has(path) ? arrivedAt : Math.max(arrivedAt, found.ctimeMs));
  }

  #compareFile(path: string, now: Stats | undefined, arrivedAt = 0): void {
    const before = this.#files.get(path);
    if (now) this.#files.set(path, now);
    else this.#files.delete(path);
    if (before && now ? isUntouched(before, now) : before === now || this.#isQuiet) return;
    const at = now ? Math.floor(Math.max(now.ctimeMs, arrivedAt)) : Date.now() - EVENT_LAG_MS;
    this.options.onChange({ path, kind: !before ? 'add' : now ? 'change' : 'unlink', at });
  }

  #scanFolder(path: string, arrivedAt: number): void {
    const folder = this.#folders.get(path) ?? { names: new Set<string>() };
    this.#folders.set(path, folder);
    const { recursive = process.platform === 'darwin' } = this.options;
    if (!recursive || path === this.top) {
      // Watch afresh each time, as a recreated folder may have the old one's inode. Watch before listing, to miss
      // nothing.
      const earlier = folder.watcher;
      folder.watcher = this.#watch(path, recursive, (name) => this.#notice(path, name));
      earlier?.close();
    }
    for (const name of new Set([...folder.names, ...entriesIn(path).map((entry) => entry.name)]))
      this.#scan(join(path, name), arrivedAt);
  }

  #forgetFolder(path: string): void {
    const folder = this.#folders.get(path);
    if (!folder) return;
    folder.watcher?.close();
    this.#folders.delete(path);
    for (const name of folder.names) {
      this.#forgetFolder(join(path, name));
      this.#compareFile(join(path, name), undefined);
    }
  }

  #notice(folder: string, name: string | null): void {
    const path = join(folder, name ?? '');
    if (this.#isFleeting(path)) this.options.onFleeting?.(path);
    if (path === this.top || this.#folders.has(dirname(path))) this.#scan(path);
    clearTimeout(this.#burst);
    const wasBurst = ++this.#events > BURST;
    this.#burst = setTimeout(() => {
      this.#events = 0;
      if (wasBurst) this.rescan({ quietly: false });
    }, BURST_QUIET_MS);
  }

  #isFleeting(path: string): boolean {
    const [name, folder] = [basename(path), dirname(path)];
    // An event about a watched folder itself comes with that folder's name, as if for something in it.
    if (name === basename(folder) || this.#folders.get(folder)?.names.has(name) !== false) return false;
    return !this.options.ignores(path, 'file') && !statsOf(path);
  }

  #watch(path: string, recursive: boolean, listener: (name: string | null) => void): FSWatcher | undefined {
    try {
      return watch(path, { recursive }, (_, name) => listener(name)).on('error', this.options.onError);
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM'].includes(codeOf(error) ?? '')) this.options.onError(error);
      return undefined;
    }
  }
}

function kindOf(stats: Stats): PathKind {
  return stats.isDirectory() ? 'folder' : stats.isSymbolicLink() ? 'link' : 'file';
}

/** Whether a file is unchanged. A new hard link elsewhere, as package stores make, moves the ctime too, and does not count. */
function isUntouched(before: Stats, now: Stats): boolean {
  const isSame = before.ino === now.ino && before.size === now.size && before.mtimeMs === now.mtimeMs;
  return isSame && (before.ctimeMs === now.ctimeMs || before.nlink !== now.nlink);
}
