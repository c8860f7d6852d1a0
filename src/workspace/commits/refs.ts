import { dirname } from 'node:path';
import type { Git } from '../../git/git.js';
import { isSafePath } from '../../system/paths.js';

/** A repository's refs by name, with `HEAD` and each entry of its stash. `head` is the branch that is checked out. */
export interface Refs {
  readonly ids: Map<string, string>;
  head?: string;
  /** The commits at which a shallow clone's history ends. */
  readonly shallow: string[];
  /** Whether the repository keeps its refs in a form that is not read here. */
  isReftable?: boolean;
}

const ID = /^([\da-f]{40}(?:[\da-f]{24})?)(?: (\S*)|$)/;

/**
 * Reads the copy container's notes on a copy's repositories: `dirs`, its git directories, each ended by a NUL; and
 * `lines`, those of their ref files, each after its file's path and a NUL. The result is by git directory.
 */
export function parseRefFiles(dirs: string, lines: string): Map<string, Refs> {
  const candidates = new Set(dirs.split('\0').filter((dir) => lines.includes(`${dir}/HEAD\0`)));
  const repositories = new Map<string, Refs>();
  const stashes = new Map<Refs, string[]>();
  for (const [, path = '', line = ''] of lines.matchAll(/([^\0]*)\0([^\n]*)\n/g)) {
    // A submodule's git directory lies inside its parent's, under a name that may be any of git's own.
    let dir = dirname(path);
    while (dir !== '.' && dir !== '/' && !candidates.has(dir)) dir = dirname(dir);
    if (!candidates.has(dir)) continue;
    const [gitDir, file] = [dir.slice('./'.length), path.slice(dir.length + 1)];
    const refs = repositories.get(gitDir) ?? { ids: new Map<string, string>(), shallow: [] };
    repositories.set(gitDir, refs);
    const [, id, next = ''] = ID.exec(line) ?? [];
    if (file.startsWith('reftable/')) {
      refs.isReftable = true;
      refs.ids.set(file, line);
    } else if (id === undefined) refs.head = file === 'HEAD' ? /^ref: (.*)/.exec(line)?.[1] : refs.head;
    else if (file === 'shallow') refs.shallow.push(id);
    // A ref's own file outranks its line among the packed ones.
    else if (file === 'packed-refs') refs.ids.set(next, refs.ids.get(next) ?? id);
    else if (file === 'logs/refs/stash' && ID.test(next)) stashes.set(refs, [next, ...(stashes.get(refs) ?? [])]);
    else if (/^(refs\/|(worktrees\/[^/]+\/)?HEAD$)/.test(file)) refs.ids.set(file, id);
  }
  for (const [refs, ids] of stashes) {
    refs.ids.delete('refs/stash');
    for (const [index, id] of ids.entries()) refs.ids.set(`stash-${index}`, id);
  }
  return repositories;
}

export const isBranch = (name: string): boolean => name.startsWith('refs/heads/');
export const isTag = (name: string): boolean => name.startsWith('refs/tags/');

/**
 * Whether a ref may hold the task's own work. What was fetched can be fetched again, and the other refs left out are
 * git's bookkeeping.
 */
export function isWork(name: string): boolean {
  return !/^refs\/(remotes|prefetch|bisect|original|rewritten)\//.test(name);
}

/** Whether a path in a copy can be the git directory of a repository in the project, or of a submodule. */
export function isGitDir(path: string): boolean {
  const [, folder, module] = /^(?:(.*?)\/)??\.git(?:\/modules\/(.+))?$/s.exec(path) ?? [];
  return (
    /(^|\/)\.git(\/modules\/.+)?$/s.test(path) &&
    [folder, module].every((part) => part === undefined || isSafePath(part))
  );
}

/** What `--stdin` takes for the commits that `tips` lead to, less those that `known` lead to. */
export function range(tips: readonly string[], known: readonly string[]): string {
  return [...tips, ...known.map((id) => `^${id}`)].map((line) => `${line}\n`).join('');
}

export function isAncestor(git: Git, commit: string, tip: string): boolean {
  return git.ask(['merge-base', '--is-ancestor', commit, tip]) !== undefined;
}

/** The option that makes a new repository for ids like this one. */
export function objectFormatOf(id: string): string[] {
  return id.length === 64 ? ['--object-format=sha256'] : [];
}
