import { dirname, join, relative } from 'node:path';
import { GitError, type Git } from '../../git/git.js';
import { sameEntry, type ChangeSet, type Entry, type FileChange } from '../../model/changes.js';
import { statsOf } from '../../system/files.js';
import { isWithin } from '../../system/paths.js';
import { entryAt } from '../entries.js';
import type { ChangeStore } from '../store.js';
import { differences, statusOf, type TreeEntry } from './paths.js';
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
  readonly store: ChangeStore;
  readonly set: ChangeSet;
  /** The commits that the task began and ended on. */
  readonly start: string;
  readonly tip: string;
}

/** How to bring a commit into the checkout. */
export interface MergeSteps {
  /** The arguments of each git command. */
  readonly commands: readonly (readonly string[])[];
  /** The paths of the user's own uncommitted changes, which those commands put in the stash. */
  readonly stashed: readonly string[];
}

const MODES = { absent: '000000', symlink: '120000', submodule: '160000', executable: '100755' } as const;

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

  /** The paths that the task's commits have changed, from the set's root. */
  get paths(): string[] {
    return [...this.#committed.keys()];
  }

  /** Leaves out the changes that the commit holds, and sorts the others. */
  async sort(all: readonly FileChange[]): Promise<SortedChanges> {
    const { store, set } = this.parts;
    const fileFor = (hash: string): string => store.file(set.id, hash);
    const changes = [...all, ...set.restored.filter(({ path }) => this.#committed.has(path))];
    changes.sort((one, other) => (one.path < other.path ? -1 : 1));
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
    for (const change of own) now.push(this.#committed.has(change.path) ? await this.#onMerged(change) : change);
    return { now, later: [] };
  }

  /**
   * The steps that bring the commit in from a branch, given the checkout as it is now. `areFilesWritten` says that the
   * task's own files lie in the checkout, as after a copy that nobody reviews.
   */
  async steps(how: 'switch' | 'merge' | 'reset', ref: string, areFilesWritten: boolean): Promise<MergeSteps> {
    const { git, set, tip } = this.parts;
    const branch = ref.slice('refs/heads/'.length);
    const touched = differences(
      git,
      how === 'merge' ? git.ask(['merge-base', 'HEAD', tip]) : this.#commitOf('HEAD'),
      tip,
    );
    const status = statusOf(git);
    const tracked = new Set(git.run(['ls-files', '-z']).split('\0'));
    // Git overwrites a file that it ignores without a word.
    const isIgnored = (path: string): boolean =>
      !tracked.has(path) && statsOf(join(git.root, path))?.isDirectory() === false;
    const inTheWay = [...touched.keys()].filter((path) => status.has(path) || isIgnored(path));
    const hasOtherStaged = [...status].some(([path, state]) => /^[^ ?]/.test(state) && !touched.has(path));
    const main = {
      switch: ['switch', ...(branch.startsWith('-') ? ['--'] : []), branch],
      merge: ['merge', '--no-edit', ...(hasOtherStaged ? ['--autostash'] : []), branch],
      reset: ['reset', '--keep', branch],
    }[how];
    if (how === 'switch' && areFilesWritten)
      return { commands: [...withPaths(['restore', '--staged', `--source=${branch}`], inTheWay), main], stashed: [] };

    // What the task began with or has committed is part of its work, and stays in the stash only as a backup.
    const seen = new Map(set.changes.map(({ path, before }) => [path, before]));
    const stashed: string[] = [];
    for (const path of inTheWay.map((name) => this.#fromRoot(name))) {
      const present = await entryAt(set.root, path);
      if (!this.#holdsPresent(path, present) && !(seen.has(path) && sameEntry(present, seen.get(path))))
        stashed.push(path);
    }
    // Git can stash neither a staged deletion by its name, nor anything while a file is only intended to be added.
    const usesStash = inTheWay.length > 0 || how === 'merge';
    const unstaged = [...status].flatMap(([path, state]) =>
      (state === ' A' && usesStash) || (state === 'D ' && touched.has(path)) ? path : [],
    );
    const commands = [
      ...withPaths(['reset', '--quiet'], unstaged),
      ...withPaths(['stash', 'push', '--all'], inTheWay),
      main,
    ];
    return { commands, stashed };
  }

  /** A task's edit on top of its commit, as a change to what git has written. If it does not fit, it will conflict. */
  async #onMerged(change: FileChange): Promise<FileChange> {
    const { git, store, set } = this.parts;
    const { path, after } = change;
    const present = await entryAt(set.root, path);
    if (this.#holdsPresent(path, present)) return { ...change, before: present };
    if (present?.type !== 'file' || after?.type !== 'file') return change;
    // The merge has joined the commit with others' work on the same file, so the edit is merged in its turn.
    const file = (hash: string): string => store.file(set.id, hash);
    const name = relative(git.root, join(set.root, path));
    try {
      const base = await store.keep(set.id, (to) =>
        git.run(['cat-file', '--filters', `${this.parts.tip}:${name}`], { to }),
      );
      const sides = [join(set.root, path), file(base), file(after.hash)];
      const hash = await store.keep(set.id, (to) => git.run(['merge-file', '--stdout', '--', ...sides], { to }));
      return { path, before: present, after: { ...after, hash } };
    } catch (error) {
      if (error instanceof GitError) return change;
      throw error;
    }
  }

  #commitOf(revision: string): string | undefined {
    return this.parts.git.ask(['rev-parse', '--quiet', '--verify', `${revision}^{commit}`]);
  }

  #fromRoot(path: string): string {
    return relative(this.parts.set.root, join(this.parts.git.root, path));
  }

  #holdsPresent(path: string, present: Entry | undefined): boolean {
    return this.#holds(path, present, () => join(this.parts.set.root, path));
  }

  /** Whether the task has committed this very entry at a path. Git does the hashing, as it may change line endings. */
  #holds(path: string, entry: Entry | undefined, fileFor: (hash: string) => string): boolean {
    const { git, set } = this.parts;
    const committed = this.#committed.get(path);
    if (!committed || entry?.type === 'directory') return false;
    if (!entry) return committed.mode === MODES.absent;
    if (entry.type === 'symlink')
      return (
        committed.mode === MODES.symlink &&
        committed.id === git.ask(['hash-object', '--stdin'], { input: entry.target })
      );
    const name = relative(git.root, join(set.root, path));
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
