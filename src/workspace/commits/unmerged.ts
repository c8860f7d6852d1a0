import { dirname, join, relative } from 'node:path';
import type { Git } from '../../git/git.js';
import { sameEntry, type Entry, type FileChange } from '../../model/changes.js';
import { isWithin } from '../../system/paths.js';
import { entryAt } from '../entries.js';
import { differences, type TreeEntry } from './paths.js';
import { isAncestor } from './refs.js';

/** A set's changes, by what can be done with them while a commit is not in the checkout. */
export interface SortedChanges {
  /** The changes that can be written at once. */
  readonly now: readonly FileChange[];
  /** The task's edits on top of the commit. They can be written once git has written the commit's version. */
  readonly later: readonly FileChange[];
}

export interface UnmergedParts {
  /** At work in the repository's own folder. */
  readonly git: Git;
  /** The change set's root and changes. `fileFor` says where the bytes with a hash are. */
  readonly root: string;
  readonly changes: readonly FileChange[];
  readonly fileFor: (hash: string) => string;
  /** The commits that the task began and ended on. */
  readonly start: string;
  readonly tip: string;
}

const MODES = { absent: '000000', symlink: '120000', submodule: '160000', executable: '100755' } as const;
const STATUS = ['status', '--porcelain', '-z', '--untracked-files=all', '--no-renames', '--ignore-submodules=all'];

/**
 * The commit that a task ended on, where the checkout does not simply advance to it. Its files are git's to write:
 * lying in the checkout as uncommitted changes, they would make `git merge` and `git switch` refuse.
 */
export class UnmergedCommit {
  /** Whether the user has brought the commit into the checkout since. */
  readonly isMerged: boolean;
  /** What the task has committed, by path from the set's root. */
  readonly #committed: ReadonlyMap<string, TreeEntry>;

  constructor(private readonly parts: UnmergedParts) {
    const { git, start, tip } = parts;
    this.isMerged = isAncestor(git, tip, 'HEAD');
    const from = this.#commitOf(start);
    // Where the task has only gone back in history, there is nothing for git to bring in.
    const changed = from !== undefined && isAncestor(git, tip, from) ? [] : [...differences(git, from, tip)];
    const files = changed.filter(([, { mode }]) => mode !== MODES.submodule);
    this.#committed = new Map(files.map(([path, entry]) => [this.#fromRoot(path), entry]));
  }

  /** Leaves out the changes that the commit holds, and sorts the others. */
  async sort(changes: readonly FileChange[]): Promise<SortedChanges> {
    const { root, fileFor } = this.parts;
    const isFolder = ({ before, after }: FileChange): boolean => (after ?? before)?.type === 'directory';
    const files = new Set(changes.filter((each) => !isFolder(each) && !this.#holds(each.path, each.after, fileFor)));
    const [needed, committed] = [foldersOf([...files].map(({ path }) => path)), foldersOf(this.#committed.keys())];
    const own = changes.filter((change) =>
      isFolder(change) ? needed.has(change.path) || !committed.has(change.path) : files.has(change),
    );
    if (!this.isMerged) {
      const onTop = own.filter(({ path }) => this.#committed.has(path));
      const isLater = ({ path }: FileChange): boolean => onTop.some((change) => isWithin(change.path, path));
      return { now: own.filter((change) => !isLater(change)), later: own.filter(isLater) };
    }
    const now: FileChange[] = [];
    for (const change of own) {
      const present = await entryAt(root, change.path);
      now.push(this.#holdsPresent(change.path, present) ? { ...change, before: present } : change);
    }
    return { now, later: [] };
  }

  /**
   * The arguments of the git commands that bring the commit in from a branch, given the checkout as it is now.
   * `areFilesWritten` says that the task's own files lie in the checkout, as after a copy that nobody reviews.
   */
  async commands(how: 'switch' | 'merge' | 'reset', ref: string, areFilesWritten: boolean): Promise<string[][]> {
    const { git, root, tip, changes } = this.parts;
    const branch = ref.slice('refs/heads/'.length);
    const touched = differences(
      git,
      how === 'merge' ? git.ask(['merge-base', 'HEAD', tip]) : this.#commitOf('HEAD'),
      tip,
    );
    const status = git.run(STATUS).split('\0').slice(0, -1);
    const inTheWay = status.map((line) => line.slice(3)).filter((path) => touched.has(path));
    const hasOtherStaged = status.some((line) => /^[^ ?]/.test(line) && !touched.has(line.slice(3)));
    const main = {
      switch: ['switch', ...(branch.startsWith('-') ? ['--'] : []), branch],
      merge: ['merge', '--no-edit', ...(hasOtherStaged ? ['--autostash'] : []), branch],
      reset: ['reset', '--keep', branch],
    }[how];
    if (how === 'switch' && areFilesWritten)
      return [...withPaths(['restore', '--staged', `--source=${branch}`], inTheWay), main];

    // What the task began with or has committed is part of its work, and stays in the stash only as a backup.
    const seen = new Map(changes.map(({ path, before }) => [path, before]));
    const [superseded, own]: [string[], string[]] = [[], []];
    for (const name of inTheWay) {
      const path = this.#fromRoot(name);
      const present = await entryAt(root, path);
      const isSuperseded = this.#holdsPresent(path, present) || (seen.has(path) && sameEntry(present, seen.get(path)));
      (isSuperseded ? superseded : own).push(name);
    }
    const stash = (paths: readonly string[]): string[][] => withPaths(['stash', 'push', '--include-untracked'], paths);
    return [...stash(superseded), ...stash(own), main, ...(own.length > 0 ? [['stash', 'pop']] : [])];
  }

  #commitOf(revision: string): string | undefined {
    return this.parts.git.ask(['rev-parse', '--quiet', '--verify', `${revision}^{commit}`]);
  }

  #fromRoot(path: string): string {
    return relative(this.parts.root, join(this.parts.git.root, path));
  }

  #holdsPresent(path: string, present: Entry | undefined): boolean {
    return this.#holds(path, present, () => join(this.parts.root, path));
  }

  /** Whether the task has committed this very entry at a path. Git does the hashing, as it may change line endings. */
  #holds(path: string, entry: Entry | undefined, fileFor: (hash: string) => string): boolean {
    const { git, root } = this.parts;
    const committed = this.#committed.get(path);
    if (!committed || entry?.type === 'directory') return false;
    if (!entry) return committed.mode === MODES.absent;
    if (entry.type === 'symlink')
      return (
        committed.mode === MODES.symlink &&
        committed.id === git.ask(['hash-object', '--stdin'], { input: entry.target })
      );
    const name = relative(git.root, join(root, path));
    return (
      (committed.mode === MODES.executable) === ((entry.mode & 0o100) !== 0) &&
      committed.id === git.ask(['hash-object', `--path=${name}`, '--', fileFor(entry.hash)])
    );
  }
}

/** A command for some paths, or none if there are no paths. */
function withPaths(args: readonly string[], paths: readonly string[]): string[][] {
  const literal = paths.map((path) => (/^:|[*?[\\]/.test(path) ? `:(literal)${path}` : path));
  return paths.length > 0 ? [[...args, '--', ...literal]] : [];
}

/** The folders that lead to some paths. */
function foldersOf(paths: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const path of paths)
    for (let folder = dirname(path); folder !== '.' && !folders.has(folder); folder = dirname(folder))
      folders.add(folder);
  return folders;
}
