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

/** What a task did to a copy of `root`. */
export interface ChangeSet {
  readonly id: string;
  readonly root: string;
  readonly task: string;
  readonly created: string;
  /** `copied`: the changes are still on the engine. `applying`: some may be in the project already. */
  readonly status: 'copied' | 'pending' | 'applying';
  readonly changes: readonly FileChange[];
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

/** Of a file's mode only the owner's right to run it counts, as in git. */
export function signatureOf(entry: Entry): string {
  if (entry.type === 'file') return entry.mode & 0o100 ? `${entry.hash}*` : entry.hash;
  return entry.type === 'symlink' ? `-> ${entry.target}` : '/';
}
