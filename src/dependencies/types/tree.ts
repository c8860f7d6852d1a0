// Makes the current directory hold the wanted files and links. What is already right stays, which is nearly all of it
// after a package is added, and so an editor has little to read again.
import {
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
  type Dirent,
} from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../../system/errors.js';
import { entriesIn } from '../../system/files.js';
import { isSafePath } from '../../system/paths.js';
import { removeIfPresent, temporaryName } from '../../system/replace.js';

/** By relative paths: each file's content, and each link's target. */
export interface Tree {
  readonly files: ReadonlyMap<string, Buffer>;
  readonly links: ReadonlyMap<string, string>;
}

/** The errors of a path that only a package made to cause them has: one that is too long, or is there twice. */
const BAD_PATH = /^(ENAMETOOLONG|EEXIST|EISDIR|ENOTDIR|EILSEQ)$/;

/** In bytes. Even macOS can still remove such a path. */
const MAX_PATH = 700;

/** Of what is there, only `names` are changed. Returns the paths that could not be written. */
export function writeTree(names: readonly string[], wanted: Tree): string[] {
  const present = new Set<string>();
  for (const entry of entriesIn('.')) if (names.includes(entry.name)) keepIfWanted(entry.name, entry, wanted, present);

  const skipped = new Set<string>();
  function attempt(path: string, write: () => void): void {
    try {
      if (skipped.has(path) || !isSafePath(path) || Buffer.byteLength(path) > MAX_PATH) skipped.add(path);
      else write();
    } catch (error) {
      if (!BAD_PATH.test(codeOf(error) ?? '')) throw error;
      skipped.add(path);
    }
  }
  // One name at a time, since `mkdir` then fails at a link, however the file system spells names.
  function makeFolder(path: string): void {
    if (path === '.' || present.has(`${path}/`)) return;
    makeFolder(dirname(path));
    mkdirSync(path);
    present.add(`${path}/`);
  }
  const files = [...wanted.files].filter(([path]) => !present.has(path));
  const links = [...wanted.links].filter(([path]) => !present.has(path));
  for (const [path] of [...files, ...links]) attempt(path, () => makeFolder(dirname(path)));
  for (const [path, content] of files) attempt(path, () => writeFile(path, content));
  for (const [path, target] of links) attempt(path, () => symlinkSync(target, path));
  return [...skipped];
}

/** Removes all at and below `path` that is not as wanted, and adds the rest to `kept`: a folder with a slash after it. */
function keepIfWanted(path: string, entry: Dirent, wanted: Tree, kept: Set<string>): boolean {
  const isFolder = entry.isDirectory();
  const isWanted = isFolder
    ? entriesIn(path).filter((each) => keepIfWanted(`${path}/${each.name}`, each, wanted, kept)).length > 0
    : entry.isSymbolicLink()
      ? wanted.links.get(path) === readlinkSync(path)
      : entry.isFile() && wanted.files.get(path)?.equals(readFileSync(path)) === true;
  if (isWanted) kept.add(isFolder ? `${path}/` : path);
  else (isFolder ? rmdirSync : unlinkSync)(path);
  return isWanted;
}

/** A manifest that a killed run had half written would be taken for an install's, so JSON is written whole. */
function writeFile(path: string, content: Buffer): void {
  if (!path.endsWith('.json')) return writeFileSync(path, content, { flag: 'wx' });
  const temporary = temporaryName();
  try {
    writeFileSync(temporary, content, { flag: 'wx' });
    renameSync(temporary, path);
  } catch (error) {
    removeIfPresent(temporary);
    throw error;
  }
}
