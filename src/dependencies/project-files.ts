import { dirname, join, relative } from 'node:path';
import { OWN_FOLDERS } from '../ecosystems/index.js';
import { Git } from '../git/git.js';
import { PathSet, trackedPaths } from '../git/tracked.js';
import { dependencyFolders, type Dependencies } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import type { Caller } from '../system/caller.js';
import { entriesIn, readIfPresent } from '../system/files.js';
import { isWithin } from '../system/paths.js';

/** The names that count as ignored when there is no git to ask. */
const USUALLY_IGNORED = ['.git', ...OWN_FOLDERS];

/** A dependency on a folder further up, such as "file:../shared". */
const PATH_UPWARDS = /(file:|link:|portal:|path\s*=\s*["']|=>\s*|-e\s+)\.\.\//;

/** The part of the project that an install works on. Its paths are relative to the top. */
export interface ProjectFiles {
  /** Files and their folders. */
  readonly paths: ReadonlySet<string>;
  /** Picks the new paths that can be added without showing in `git status`. */
  ignoredAmong(paths: readonly string[]): Set<string>;
}

/** Lists the files for an install: what git tracks or would track, and the manifests even if git ignores them. */
export function projectFiles(caller: Caller, { root, top }: Environment, dependencies: Dependencies): ProjectFiles {
  const { installations } = dependencies;
  const manifests = installations.flatMap((installation) => installation.manifests);
  const workspaces = [root, ...installations.map(({ workspace }) => workspace)];
  const outermost = manifests.some((path) => PATH_UPWARDS.test(readIfPresent(path)))
    ? top
    : (workspaces.find((folder) => workspaces.every((other) => isWithin(folder, other))) ?? top);
  // A repository that ignores the whole project, as one for a home directory may, says nothing about its files.
  const hasGit = Boolean(
    new Git(caller, outermost).ask(['ls-files', '--cached', '--others', '--exclude-standard', '--directory']),
  );
  const found = hasGit ? [...trackedPaths(caller, outermost)].map((path) => join(outermost, path)) : walk(outermost);
  const covered = dependencyFolders(dependencies);

  const paths = new Set<string>();
  for (const path of [outermost, ...found, ...manifests]) {
    if (covered.some((folder) => isWithin(folder, path))) continue;
    for (let step = relative(top, path); step !== '.' && step !== '' && !paths.has(step); step = dirname(step))
      paths.add(step);
  }
  return {
    paths: new PathSet(paths),
    ignoredAmong(candidates) {
      if (!hasGit || candidates.length === 0) return new Set(candidates);
      const input = candidates.join('\0');
      const answer = new Git(caller, top).ask(['check-ignore', '--no-index', '-z', '--stdin'], { input });
      return new Set(answer?.split('\0'));
    },
  };
}

function walk(folder: string): string[] {
  return entriesIn(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    return USUALLY_IGNORED.includes(entry.name) ? [] : [path, ...(entry.isDirectory() ? walk(path) : [])];
  });
}
