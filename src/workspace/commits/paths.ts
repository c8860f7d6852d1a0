// The files that commits change, and where those are in the project.
import { basename, dirname, join, relative, resolve } from 'node:path';
import { Git } from '../../git/git.js';
import { gitFoldersOutside, type GitFolders } from '../../git/repository.js';
import type { ChangeSet } from '../../model/changes.js';
import { HideRules } from '../../model/hide.js';
import type { Caller } from '../../system/caller.js';
import { isSafePath } from '../../system/paths.js';
import { hasRealParents } from '../entries.js';

/** What a commit has at a path. The mode is `000000` where it has nothing. */
export interface TreeEntry {
  readonly mode: string;
  readonly id: string;
}

/** Where the project has a git directory of its copy. For a linked worktree or a submodule, that may be outside it. */
export function gitFoldersOf(root: string, gitDir: string): GitFolders {
  const path = join(root, gitDir);
  const isWorkTree = basename(gitDir) === '.git' && hasRealParents(root, gitDir);
  return (isWorkTree ? gitFoldersOutside(root, dirname(path)) : undefined) ?? { own: path, common: path };
}

/** The folder that a repository has its files in, relative to `root`. A submodule's settings name it. */
export function workTreeOf(caller: Caller, root: string, gitDir: string): string {
  if (/(^|\/)\.git$/.test(gitDir)) return dirname(gitDir);
  const named = new Git(caller, root).ask(['config', '--file', join(root, gitDir, 'config'), 'core.worktree']);
  const folder = relative(root, resolve(root, gitDir, named ?? '.'));
  return isSafePath(folder) ? folder : '.';
}

/**
 * The paths that differ between two commits, with what `to` has there. With no `from`, all the paths of `to`. Paths that
 * go back to git are `quoted`, which keeps a name that is not UTF-8.
 */
export function differences(
  git: Git,
  from: string | undefined,
  to: string,
  paths: 'plain' | 'quoted' = 'plain',
): Map<string, TreeEntry> {
  const start = from ?? git.run(['hash-object', '-t', 'tree', '/dev/null']);
  const options = ['-r', '--raw', '--no-renames', '--no-abbrev', '--ignore-submodules=none'];
  const text = git.run([
    '-c',
    'core.quotePath=true',
    'diff-tree',
    ...options,
    ...(paths === 'plain' ? ['-z'] : []),
    start,
    to,
  ]);
  const lines = text.matchAll(
    paths === 'plain' ? /:\d+ (\d+) \w+ (\w+) \w\0([^\0]*)\0/g : /^:\d+ (\d+) \w+ (\w+) \w\t(.*)$/gm,
  );
  return new Map([...lines].map(([, mode = '', id = '', path = '']) => [path, { mode, id }]));
}

/** The two letters that `git status` has for each path that is changed or untracked. */
export function statusOf(git: Git): Map<string, string> {
  const options = ['--porcelain', '-z', '--untracked-files=all', '--no-renames', '--ignore-submodules=all'];
  const lines = git
    .run(['status', ...options])
    .split('\0')
    .slice(0, -1);
  return new Map(lines.map((line) => [line.slice(3), line.slice(0, 2)]));
}

/** The paths that any of some commits changes. `range` is input for `--stdin`, and `more` are further revisions. */
export function pathsChangedBy(git: Git, range: string, more: readonly string[] = []): string[] {
  const commits = git.run(['rev-list', '--stdin', ...more], { input: range });
  const options = ['-r', '-z', '-c', '--root', '--name-only', '--no-renames', '--no-commit-id'];
  return commits === '' ? [] : git.run(['diff-tree', '--stdin', ...options], { input: `${commits}\n` }).split('\0');
}

/** Those of a repository's paths that were hidden from the task, relative to the set's root. */
export function hiddenAmong(set: ChangeSet, workTree: string, paths: () => readonly string[]): string[] {
  if (!set.hidden?.length) return [];
  const rules = new HideRules(set.hidden);
  return [...new Set(paths())].flatMap((path) =>
    path && rules.hides(join(workTree, path)) ? join(workTree, path) : [],
  );
}
