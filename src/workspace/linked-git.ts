// A linked worktree or a submodule has a `.git` file that leads out of the project. Its copy gets a `.git` folder
// instead, made of the files that git would read through that link.
import { join } from 'node:path';
import { gitFoldersOutside } from '../git/repository.js';
import { namesIn, statsOf } from '../system/files.js';

/** What all of a repository's worktrees share, as gitrepository-layout(5) lists it. */
const SHARED = /^(branches|common|config|hooks|info|lfs|logs|objects|packed-refs|refs|remotes|rr-cache|shallow)(\/|$)/;
/** What of that is the main worktree's alone. */
const OF_MAIN = /^(logs\/HEAD|info\/sparse-checkout|(logs\/)?refs\/(bisect|rewritten|worktree))$/;
/** The ties to other git directories. A submodule gets a folder of its own, where its `.git` file is. */
const TIES = /^(commondir|gitdir|locked|modules|worktrees)$/;

/** The settings may be those of a bare repository, or name the working tree from where they lie on the host. */
const OWN_WORK_TREE = '\n[core]\n\tbare = false\n\tworktree = ..\n';

export interface GitFile {
  readonly path: string;
  /** The path from the working tree. */
  readonly name: string;
  /** Text that the copy has after the file's own. */
  readonly addition?: string;
}

/** The `.git` folder for a copy of `workTree`, each folder before its contents. Undefined if it needs none, or can have none. */
export function linkedGitFiles(root: string, workTree: string): GitFile[] | undefined {
  const folders = gitFoldersOutside(root, workTree);
  if (!folders) return undefined;
  const { own, common } = folders;
  // A worktree's reftable and its repository's cannot be joined by copying files.
  if (own !== common && statsOf(join(common, 'reftable'))) return undefined;

  /** Of two git directories that have a name, the first counts. */
  function below(gitDirs: readonly string[], folder: string): GitFile[] {
    const names = new Set(gitDirs.flatMap((gitDir) => namesIn(join(gitDir, folder))));
    return [...names].flatMap((entry) => {
      const name = join(folder, entry);
      const found = gitDirs
        .filter((gitDir) => gitDir === own || (SHARED.test(name) && !OF_MAIN.test(name)))
        .flatMap((gitDir) => {
          const stats = statsOf(join(gitDir, name));
          return stats ? { gitDir, isFolder: stats.isDirectory() } : [];
        });
      if (!found[0] || TIES.test(name)) return [];
      const addition = /^config(\.worktree)?$/.test(name) ? OWN_WORK_TREE : undefined;
      // No link is followed, as a task with a mounted `.git` could have made it.
      const withFolder = found[0].isFolder ? found.flatMap(({ gitDir, isFolder }) => (isFolder ? gitDir : [])) : [];
      return [{ path: join(found[0].gitDir, name), name: `.git/${name}`, addition }, ...below(withFolder, name)];
    });
  }
  return [{ path: own, name: '.git' }, ...below([...new Set([own, common])], '')];
}
