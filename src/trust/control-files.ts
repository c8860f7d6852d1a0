import { lstatSync, readlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { ParseError } from 'jsonc-parser';
import { valueAt } from '../ecosystems/folder.js';
import { OWN_FOLDERS, PROJECT_KINDS } from '../ecosystems/index.js';
import { TASK_SOURCES } from '../ecosystems/task-sources/index.js';
import { FORMATS, SETTINGS_FILE } from '../formats/index.js';
import { pathsNamedIn } from '../git/named-paths.js';
import { enclosingRepository } from '../git/repository.js';
import { configFolder, personalFile, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { entriesIn, existingRealPath, readIfPresent } from '../system/files.js';
import { loadJsonc } from '../system/libraries.js';
import { isWithin } from '../system/paths.js';
import { isRunByHost, leadsToHostRun } from './host-run-files.js';

/** Matches the paths that end in one of these, in any case. `*` stands for any part of one name. */
const endingIn = (files: readonly string[]): RegExp =>
  new RegExp(`(^|/)(${files.join('|').replaceAll('.', '\\.').replaceAll('*', '[^/]*')})$`, 'i');

const TASK_FILES = [SETTINGS_FILE, ...FORMATS.flatMap(({ files, otherFiles }) => [...files, ...otherFiles])];
const TASK_FILE = endingIn(TASK_FILES);

/** The folders that hold task files are read through links, so they are searched through links too. */
const isTaskFolder = (path: string): boolean =>
  FORMATS.some(({ folders }) => folders.some((folder) => path.endsWith(`/${folder}`)));

/** Where a project that has no task file gets its tasks. */
const DETECTED_FILES = new Map(PROJECT_KINDS.flatMap(({ taskSources }) => Object.entries(taskSources)));

/** Where the further tasks come from, beside those files. */
const SOURCE_FILE = endingIn(TASK_SOURCES.flatMap(({ files, otherFiles }) => [...files, ...otherFiles]));

/** Whether a file holds the usual tasks of a kind of project. */
export const holdsKindTasks = (path: string): boolean => DETECTED_FILES.has(basename(path));

/** Beside git's own, the files that the usual hook managers take their commands from. */
const GIT_FILE = /(^|\/)(\.git(attributes|modules)|\.pre-commit-config\.yaml|\.?lefthook(-local)?\.ya?ml)$/i;

/** A larger file, such as a release of Yarn, is told by its time of last change, which a task cannot set. */
const MAX_HOST_RUN_BYTES = 64 * 1024;

/** The search goes breadth first, and must not make every run in a large tree slow. */
const MAX_FOLDERS = 2_000;

/** `host` is for what only other programs run, so that a change is named and needs no approval. */
export type ControlKind = 'task' | 'detected' | 'lock' | 'git' | 'host';

/** A file that decides what runs outside the sandbox. */
export interface ControlFile {
  readonly path: string;
  readonly kind: ControlKind;
  /** A digest of what the file says, so undoing an edit restores the stamp. */
  readonly stamp: string;
}

export const ABSENT = 'absent';

/** Whether a change to a file is named to the user. `path` starts at the project's top. */
export function decidesWhatRuns(path: string): boolean {
  return kindOf(path) !== undefined || isRunByHost(path);
}

function kindOf(path: string): ControlKind | undefined {
  if (TASK_FILE.test(path)) return 'task';
  return GIT_FILE.test(path) ? 'git' : basename(path) === 'runner.lock' ? 'lock' : undefined;
}

/** The folder of the project that would read a task file. */
export function projectOf(path: string): string {
  const file = [TASK_FILE, SOURCE_FILE].find((each) => each.test(path));
  return file ? path.replace(file, '') : dirname(path);
}

/** The control files below `top`. `root` is the project that is running. */
export function findControlFiles(caller: Caller, top: string, root: string): ControlFile[] {
  const found = new Map<string, ControlKind>(gitFiles(caller, top).map((path) => [path, 'git']));
  if (top === configFolder(caller)) found.set(personalFile(caller), 'task');
  const folders = [...new Set([top, root])];
  for (const folder of folders) {
    const last = basename(folder);
    for (const entry of entriesIn(folder)) {
      const path = `${folder}/${entry.name}`;
      // The last two names tell, and are matched faster than a whole path.
      const isSource = !entry.isDirectory() && SOURCE_FILE.test(`${last}/${entry.name}`);
      const kind = holdsKindTasks(path) ? 'detected' : (kindOf(path) ?? (isSource ? 'detected' : undefined));
      if (entry.name === '.git' && folder !== top) for (const file of gitFiles(caller, folder)) found.set(file, 'git');
      else if (kind) found.set(path, kind);
      else if (!entry.isDirectory() && isRunByHost(path.slice(top.length))) found.set(path, 'host');
      else if (entry.name === '.git' || OWN_FOLDERS.includes(entry.name)) continue;
      else if (folders.length >= MAX_FOLDERS && !leadsToHostRun(path.slice(top.length + 1))) continue;
      else if (entry.isDirectory() ? path !== root : isTaskFolder(path)) folders.push(path);
    }
  }
  return [...found]
    .map(([path, kind]) => ({ path, kind, stamp: stampOf(path, kind) }))
    .filter(({ stamp }) => stamp !== ABSENT);
}

export function stampOf(path: string, kind: ControlKind): string {
  try {
    const found = lstatSync(path);
    if (kind === 'host' && found.size > MAX_HOST_RUN_BYTES) return digestOf([found.ino, found.ctimeMs]);
    const link = found.isSymbolicLink() ? readlinkSync(path) : '';
    // A hook runs only if it is executable.
    const mode = kind === 'git' ? lstatSync(existingRealPath(path) ?? path).mode & 0o111 : 0;
    return digestOf([link, mode, partThatCounts(path, readIfPresent(path))]);
  } catch {
    return ABSENT;
  }
}

/**
 * The part of a file that decides what runs. Adding a dependency, or a branch that tracks another, does not change it.
 */
function partThatCounts(path: string, text: string): unknown {
  if (basename(path) === 'config')
    return text.replace(/^\[branch "[^"\\\n]*"\]\n(\t(remote|merge) = \w[\w./-]*\n)*(?=\[|(?![^]))/gm, '');
  const partOf = DETECTED_FILES.get(basename(path));
  const key = TASK_SOURCES.find(({ files }) => files.includes(basename(path)))?.jsonKey;
  return partOf ? partOf(text) : key === undefined ? text : jsonPart(text, key);
}

/** All of the text, if it is broken or nested too deep. */
function jsonPart(text: string, key: string): string {
  try {
    const errors: ParseError[] = [];
    const value: unknown = loadJsonc().parse(text, errors, { allowTrailingComma: true });
    return errors.length > 0 ? text : JSON.stringify(valueAt(value, key) ?? null);
  } catch {
    return text;
  }
}

/** Git's files that something which can write `top` could change, though the repository may start above it. */
function gitFiles(caller: Caller, top: string): string[] {
  const repository = enclosingRepository(top);
  if (!repository) return [];
  const own = repository.root === top ? repository.controlFiles : [];
  const configs = repository.controlFiles.filter((path) => /\/config(\.worktree)?$/.test(path));
  const attributes = own.length > 0 ? configs.map((config) => resolve(config, '../info/attributes')) : [];
  const named = pathsNamedIn(caller, repository.root, configs).filter(
    (path) => isWithin(top, path) || isWithin(top, existingRealPath(path) ?? path),
  );
  const listed = [...own, ...attributes, ...named];
  const hooks = listed.flatMap((path) =>
    entriesIn(path).flatMap(({ name }) => (name.endsWith('.sample') ? [] : join(path, name))),
  );
  return [...listed, ...hooks];
}
