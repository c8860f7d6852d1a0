import { lstatSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { entriesIn, existingRealPath, readIfPresent, statsOf } from '../system/files.js';
import { isWithin } from '../system/paths.js';

/** In a git directory, these files decide what git executes, or where it looks for that. */
const CONTROL_FILES = ['hooks', 'config', 'config.worktree', 'commondir', 'gitdir'];

export interface Repository {
  /** The root of the working tree. */
  readonly root: string;
  /** The git directories to mount writable. As mount points, they cannot be renamed and replaced. */
  readonly folders: readonly string[];
  /** The paths that decide what git executes, whether or not they exist. */
  readonly controlFiles: readonly string[];
  /**
   * The git directories of the repository's other worktrees. Git in a sandbox would take them for abandoned, and prune
   * them.
   */
  readonly otherWorktrees: readonly string[];
}

/** A git directory that has a history. */
export interface ObjectStore {
  /** What git takes for GIT_DIR. */
  readonly gitDir: string;
  /** The directory that a repository's worktrees share. */
  readonly common: string;
  /** Where its files are, or for a submodule that is not checked out, would be. */
  readonly workTree: string;
}

/** Where a working tree's git files are. The two differ for a linked worktree. */
export interface GitFolders {
  /** Has its HEAD and its index. */
  readonly own: string;
  /** Has the objects and the branches. */
  readonly common: string;
}

/** The repository whose working tree starts at `root`. */
function findRepository(root: string): Repository | undefined {
  const dotGit = join(root, '.git');
  const found = lstatSync(dotGit, { throwIfNoEntry: false });
  if (!found) return undefined;
  if (found.isDirectory())
    return {
      root,
      folders: [dotGit],
      controlFiles: controlFilesOf(dotGit),
      otherWorktrees: worktreesOutside(root, dotGit),
    };
  const shared = found.isFile() ? linkedFolders(root)?.common : undefined;
  return {
    root,
    folders: shared ? [shared] : [],
    controlFiles: [dotGit, ...(shared ? controlFilesOf(shared) : [])],
    otherWorktrees: shared ? worktreesOutside(root, shared) : [],
  };
}

/** The nearest repository, going up, that `folder` is in. */
export function enclosingRepository(folder: string): Repository | undefined {
  return findRepository(folder) ?? (folder === dirname(folder) ? undefined : enclosingRepository(dirname(folder)));
}

/** The git directories of the repository whose working tree starts at `root`: its own, and those of its submodules. */
export function objectStoresOf(root: string): ObjectStore[] {
  const [common] = findRepository(root)?.folders ?? [];
  if (common === undefined || !existingRealPath(join(common, 'HEAD'))) return [];
  const submodules = withSubmodules(common)
    .slice(1)
    .map((gitDir) => {
      // A submodule's name is its path, unless it has been moved.
      const byName = join(root, relative(common, gitDir).replace(/(^|\/)modules\//g, '$1'));
      const named = workTreeNamedIn(gitDir);
      const path = named === undefined ? byName : resolve(gitDir, named);
      return { gitDir, common: gitDir, workTree: isWithin(root, path) ? path : byName };
    });
  return [{ gitDir: join(root, '.git'), common, workTree: root }, ...submodules];
}

function workTreeNamedIn(gitDir: string): string | undefined {
  return /^\s*worktree\s*=\s*"?(.*?)"?$/m.exec(readIfPresent(join(gitDir, 'config')))?.[1];
}

/** Where the `.git` file of a working tree in `root` leads, if that is out of `root`. */
export function gitFoldersOutside(root: string, workTree: string): GitFolders | undefined {
  const folders = statsOf(join(workTree, '.git'))?.isFile() ? linkedFolders(workTree) : undefined;
  return folders && !isWithin(root, folders.own) ? folders : undefined;
}

/**
 * The git directories that a `.git` file points to. The file comes with the project and can point anywhere, so a
 * directory outside the project counts only if it points back.
 */
function linkedFolders(root: string): GitFolders | undefined {
  const dotGit = join(root, '.git');
  const follow = (from: string, text: string | undefined): string | undefined =>
    text ? existingRealPath(resolve(from, text.trim())) : undefined;
  const own = follow(root, /^gitdir: (.*)/.exec(readIfPresent(dotGit))?.[1]);
  if (own === undefined) return undefined;
  if (isWithin(root, own)) return { own, common: own };
  const common = follow(own, readIfPresent(join(own, 'commondir')));
  if (common)
    return common === dirname(dirname(own)) && follow(own, readIfPresent(join(own, 'gitdir'))) === dotGit
      ? { own, common }
      : undefined;
  return follow(own, workTreeNamedIn(own)) === root ? { own, common: own } : undefined;
}

function controlFilesOf(gitDir: string): string[] {
  return withSubmodules(gitDir)
    .flatMap((folder) => [folder, ...subfolders(join(folder, 'worktrees'))])
    .flatMap((folder) => CONTROL_FILES.map((name) => join(folder, name)));
}

function worktreesOutside(root: string, gitDir: string): string[] {
  return withSubmodules(gitDir)
    .flatMap((folder) => subfolders(join(folder, 'worktrees')))
    .filter((own) => !isWithin(root, resolve(own, readIfPresent(join(own, 'gitdir')).trim() || '/')));
}

/** A git directory and those of all its submodules, whose names may have slashes. */
function withSubmodules(gitDir: string): string[] {
  const below = (parent: string): string[] =>
    subfolders(parent).flatMap((path) => (existingRealPath(join(path, 'HEAD')) ? withSubmodules(path) : below(path)));
  return [gitDir, ...below(join(gitDir, 'modules'))];
}

function subfolders(parent: string): string[] {
  return entriesIn(parent).flatMap((entry) => (entry.isDirectory() ? join(parent, entry.name) : []));
}
