import { readlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { configFolder, personalFile, stateFolder, type Caller } from './caller.js';
import { realPathOf, statsOf } from './files.js';
import { isWithin } from './paths.js';

/** As many as the kernel follows. */
const MAX_LINKS = 40;

/** One of runner's own folders, with every place at which a write would change what runner reads from it. */
interface OwnFolder {
  readonly path: string;
  readonly places: readonly string[];
}

const known = new WeakMap<Caller, readonly OwnFolder[]>();

/** The folders of runner's approvals and settings that could be changed by writing at or below the real path `source`. */
export function ownFoldersAt(source: string, caller: Caller): string[] {
  // People link single files of these folders to elsewhere, as to a repository of dotfiles.
  const folders = known.get(caller) ?? [
    ownFolder(stateFolder(caller), ['trust', 'sandbox-changes']),
    ownFolder(configFolder(caller), [basename(personalFile(caller))]),
  ];
  known.set(caller, folders);
  return folders
    .filter(({ places }) => places.some((place) => isWithin(source, place) || isWithin(place, source)))
    .map(({ path }) => path);
}

export function holdsPersonalFile(source: string, caller: Caller): boolean {
  return ownFoldersAt(source, caller).includes(configFolder(caller));
}

function ownFolder(path: string, names: readonly string[]): OwnFolder {
  const paths = [path, ...names.map((name) => join(path, name))];
  return { path, places: paths.flatMap((each) => [realPathOf(each), ...linksOnTheWay(each, new Set())]) };
}

/** Adds the links that lead to a path. Whoever can replace one of them decides where it leads. */
function linksOnTheWay(path: string, links: Set<string>): Set<string> {
  for (let step = path; step !== dirname(step) && links.size < MAX_LINKS; step = dirname(step)) {
    if (!statsOf(step)?.isSymbolicLink()) continue;
    const link = join(realPathOf(dirname(step)), basename(step));
    if (!links.has(link)) linksOnTheWay(resolve(dirname(link), readlinkSync(link)), links.add(link));
  }
  return links;
}
