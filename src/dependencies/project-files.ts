import { lstatSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { LANGUAGES, OWN_FOLDERS } from '../ecosystems/index.js';
import { Git } from '../git/git.js';
import { PathSet, trackedPaths } from '../git/tracked.js';
import { dependencyFolders } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import type { Caller } from '../system/caller.js';
import { entriesIn } from '../system/files.js';
import { isWithin } from '../system/paths.js';

/** The names that no install is given, as they hold another install, a build, a cache or the history. */
export const NEVER_COPIED = ['.git', ...OWN_FOLDERS, ...LANGUAGES.flatMap(({ cacheFolders = [] }) => cacheFolders)];

/** An ignored file or folder that is larger than this is a cache or data, and copying it would slow every install. */
const MAX_IGNORED = { files: 5_000, bytes: 64 * 1024 ** 2 };

/** The part of the project that install scripts work on. Paths are relative to the top, and include their folders. */
export interface ProjectFiles {
  /** What git tracks or would track, and the manifests even if git ignores them. */
  readonly tracked: ReadonlySet<string>;
  /** Those, and what else the task would see. `generated` are left out, as scripts are to make them anew. */
  visible(generated: ReadonlySet<string>): {
    readonly paths: ReadonlySet<string>;
    readonly tooLarge: readonly string[];
  };
  /** Picks the new paths that can be added without showing in `git status`. */
  ignoredAmong(paths: readonly string[]): Set<string>;
}

export function projectFiles(caller: Caller, environment: Environment): ProjectFiles {
  const { root, top, dependencies } = environment;
  const { installations = [] } = dependencies ?? {};
  const workspaces = [root, ...installations.map(({ workspace }) => workspace)];
  const seesAll = workspaceOf(environment).hasGit;
  const needed = [
    ...workspaces,
    ...installations.flatMap(({ localPaths }) => localPaths).filter((path) => isWithin(top, path)),
  ];
  const outermost = seesAll
    ? top
    : (workspaces.find((folder) => needed.every((other) => isWithin(folder, other))) ?? top);
  const git = new Git(caller, outermost);
  // A repository that ignores the whole project, as one for a home directory may, says nothing about its files.
  const hasGit = Boolean(git.ask(['ls-files', '--cached', '--others', '--exclude-standard', '--directory']));
  const found = hasGit
    ? [...trackedPaths(caller, outermost)].map((path) => join(outermost, path))
    : [...walk(outermost)];
  const covered = dependencyFolders(dependencies);

  function withFolders(absolute: readonly string[]): Set<string> {
    const paths = new Set<string>();
    for (const path of absolute.filter((each) => !covered.some((folder) => isWithin(folder, each))))
      for (let step = relative(top, path); step !== '.' && step !== '' && !paths.has(step); step = dirname(step))
        paths.add(step);
    return new PathSet(paths);
  }
  const listed = [outermost, ...found, ...installations.flatMap(({ manifests }) => manifests)];
  return {
    tracked: withFolders(listed),
    visible(generated) {
      const ignored =
        hasGit && seesAll ? ignoredEntries(git).map((path) => [path, smallContents(join(top, path))] as const) : [];
      const all = [...listed, ...ignored.flatMap(([, contents]) => contents ?? [])];
      return {
        paths: withFolders(all.filter((path) => !generated.has(relative(top, path)))),
        tooLarge: ignored.flatMap(([path, contents]) => (contents ? [] : path)),
      };
    },
    ignoredAmong(candidates) {
      if (!hasGit || candidates.length === 0) return new Set(candidates);
      const input = candidates.join('\0');
      return new Set(new Git(caller, top).ask(['check-ignore', '--no-index', '-z', '--stdin'], { input })?.split('\0'));
    },
  };
}

/** What git ignores, with a folder in place of all that is in it. */
function ignoredEntries(git: Git): string[] {
  const listing = git.ask([
    '-c',
    'core.excludesFile=',
    'ls-files',
    '-z',
    '--others',
    '--ignored',
    '--exclude-standard',
    '--directory',
  ]);
  return (listing ?? '')
    .split('\0')
    .map((path) => path.replace(/\/$/, ''))
    .filter((path) => path !== '' && !path.split('/').some((name) => NEVER_COPIED.includes(name)));
}

/** The files at and below a path. Undefined if they are too many or too large. */
function smallContents(path: string): string[] | undefined {
  const files: string[] = [];
  let bytes = 0;
  for (const each of lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ? walk(path) : [path]) {
    const found = lstatSync(each, { throwIfNoEntry: false });
    if (found && !found.isDirectory()) files.push(each);
    if ((bytes += found?.size ?? 0) > MAX_IGNORED.bytes || files.length > MAX_IGNORED.files) return undefined;
  }
  return files;
}

function* walk(folder: string): Generator<string> {
  for (const entry of entriesIn(folder).filter(({ name }) => !NEVER_COPIED.includes(name))) {
    yield join(folder, entry.name);
    if (entry.isDirectory()) yield* walk(join(folder, entry.name));
  }
}
