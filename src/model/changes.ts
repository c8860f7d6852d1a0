/** What is at a path. A file's `hash` is the SHA-256 of its bytes. */
export type Entry =
  | { readonly type: 'file'; readonly mode: number; readonly hash: string }
  | { readonly type: 'directory'; readonly mode: number }
  | { readonly type: 'symlink'; readonly target: string };

export interface FileChange {
  /** Relative to the root. */
  readonly path: string;
  readonly before?: Entry;
  readonly after?: Entry;
}

/** A branch or tag that a task has made or moved; or commits that only its detached head, or its stash, leads to. */
export interface RefChange {
  /** Such as `refs/heads/main`, `HEAD` or `stash-0`. */
  readonly name: string;
  readonly before?: string;
  readonly after: string;
  /** How many commits the ref has that the repository lacked. `subject` is that of its last commit. */
  readonly count: number;
  readonly subject: string;
}

/** What a task did to one repository in a copy. */
export interface RepositoryChange {
  /** The repository's git directory, relative to the root. */
  readonly gitDir: string;
  /** The branch that the task left checked out. */
  readonly head?: string;
  /** The commits that were checked out when the task began, and when it ended. */
  readonly start?: string;
  readonly end?: string;
  readonly refs: readonly RefChange[];
  /** For a repository that the task has cloned: the commits at which its history ends. */
  readonly shallow?: readonly string[];
  /** The hashes of two stored files: a pack of the new objects, and the commits' patches as text. */
  readonly pack: string;
  readonly log: string;
}

/** What a task did to a copy of `root`. */
export interface ChangeSet {
  readonly id: string;
  readonly root: string;
  readonly task: string;
  /** The name of the sandbox, if it had one. */
  readonly sandbox?: string;
  /** Globs for the paths that were hidden from the task, and that it must not change either. */
  readonly hidden?: readonly string[];
  readonly created: string;
  /** `copied`: the changes are only in the copy, on the engine. `applying`: some may be in the project already. */
  readonly status: 'copied' | 'pending' | 'applying';
  readonly changes: readonly FileChange[];
  readonly repositories: readonly RepositoryChange[];
  /** The files that the task's commits have changed, but that it has left as they began. Each is a change to a commit. */
  readonly restored: readonly FileChange[];
  /** The times, in milliseconds, of the changed files and of those that the task has only touched. */
  readonly times: readonly FileTime[];
  readonly leftBehind?: LeftBehind;
}

export type FileTime = readonly [path: string, time: number];

/** Work that could not be brought back. The copy is kept for it, until the set is discarded. */
export interface LeftBehind {
  /** The files and commits, in words. */
  readonly names: readonly string[];
  /** A shell command that saves the whole copy. */
  readonly command: string;
}

/** Whether a set has nothing to apply. */
export function isEmpty({ changes, repositories, times }: ChangeSet): boolean {
  return changes.length + repositories.length + times.length === 0;
}

/** How to get, and how to let go of, what a set has left behind. */
export function leftBehindAdvice({ id, leftBehind }: ChangeSet): string {
  return `The copy stays on the engine until \`runner changes discard ${id}\`. This saves all of it:\n  ${leftBehind?.command ?? ''}`;
}

/** The files of which only the time has changed. */
export function touchedPaths({ changes, times }: ChangeSet): string[] {
  const changed = new Set(changes.map(({ path }) => path));
  return times.flatMap(([path]) => (changed.has(path) ? [] : path));
}

/** A ref's name as git shows it, with its repository's folder if that is not the root. */
export function refLabel({ gitDir }: Pick<RepositoryChange, 'gitDir'>, name: string): string {
  const where = gitDir.replace(/(^|\/)\.git$|^\.git\/modules\//, '');
  return name.replace(/^refs\/(heads\/)?/, '').replace(/^tags\//, 'tag ') + (where && ` in ${where}`);
}

export function sameEntry(one: Entry | undefined, other: Entry | undefined): boolean {
  const describe = (entry: Entry | undefined): string =>
    entry?.type === 'symlink'
      ? `link ${entry.target}`
      : `${entry?.type ?? ''} ${entry?.mode ?? ''} ${entry?.type === 'file' ? entry.hash : ''}`;
  return describe(one) === describe(other);
}

export function kindOfChange({ before, after }: FileChange): 'added' | 'deleted' | 'changed' | 'mode' {
  if (!before || !after) return after ? 'added' : 'deleted';
  return before.type !== 'symlink' && after.type !== 'symlink' && sameEntry({ ...before, mode: after.mode }, after)
    ? 'mode'
    : 'changed';
}

/** A string by which to compare entries. Of a file's mode only the owner's execute bit counts, as in git. */
export function signatureOf(entry: Entry): string {
  if (entry.type === 'file') return entry.mode & 0o100 ? `${entry.hash}*` : entry.hash;
  return entry.type === 'symlink' ? `-> ${entry.target}` : '/';
}
