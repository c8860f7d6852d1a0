import {
  constants,
  copyFileSync,
  existsSync,
  lstatSync,
  readdirSync,
  readlinkSync,
  renameSync,
  type Dirent,
} from 'node:fs';
import type { Entry, FileChange } from '../model/changes.js';
import type { PathTest } from '../model/path-patterns.js';
import type { Listing, ScanOptions, WorkspaceFiles } from '../model/workspace-files.js';
import { hashOfFile } from '../system/digest.js';
import { ExitStatus, messageOf, RunnerError, UsageError } from '../system/errors.js';
import { isSafePath } from '../system/paths.js';
import { withProjectLock } from '../system/project-writes.js';
import { entryAt, PERMISSIONS } from './entries.js';
import { writeChanges } from './write.js';

/** File times are coarse, so a file this young could be changed again without its time showing it. */
const SETTLING_MS = 2_000;

/** The project as it is on the host. With `only`, as much of it as an isolated copy would have. */
export class HostFiles implements WorkspaceFiles {
  constructor(
    private readonly root: string,
    private readonly only?: ReadonlySet<string>,
  ) {}

  async scan(patterns: PathTest, { memo, fileFor, withLinksOnTheWay = false }: ScanOptions = {}): Promise<Listing> {
    const listing = new Map<string, Entry>();
    const settledBefore = Date.now() - SETTLING_MS;
    for (const path of this.#matches(patterns, withLinksOnTheWay)) {
      const full = `${this.root}/${path}`;
      const found = lstatSync(full, { throwIfNoEntry: false });
      if (!found && path.includes('\uFFFD')) throw new UsageError(`cannot read ${path}: its name is not UTF-8`);
      if (found?.isSymbolicLink()) listing.set(path, { type: 'symlink', target: readlinkSync(full) });
      else if (found?.isDirectory()) listing.set(path, { type: 'directory', mode: found.mode & PERMISSIONS });
      if (!found?.isFile()) continue;

      const stamp = `${found.size} ${found.mtimeMs} ${found.ctimeMs} ${found.ino}`;
      const known = memo?.get(path);
      const hash = fileFor ? await keep(full, fileFor) : known?.[0] === stamp ? known[1] : await hashOf(full);
      if (known?.[0] !== stamp && found.ctimeMs < settledBefore) memo?.set(path, [stamp, hash]);
      listing.set(path, { type: 'file', mode: found.mode & PERMISSIONS, hash });
    }
    return listing;
  }

  restore(missing: Listing, fileFor: (hash: string) => string): Promise<void> {
    return withProjectLock(this.root, async () => {
      // What has appeared since the task was assessed is not runner's to replace.
      const absent = new Map<string, Entry>();
      for (const [path, entry] of missing) if (!(await entryAt(this.root, path))) absent.set(path, entry);
      try {
        writeChanges(this.root, additions(absent), fileFor);
      } catch (error) {
        throw new RunnerError(ExitStatus.failure, `cannot restore outputs from the cache: ${messageOf(error)}`, {
          hint: 'Run the task itself, with --force.',
        });
      }
    });
  }

  /** The paths that match. No link is followed, and no `.git` entered. */
  #matches(patterns: PathTest, withLinksOnTheWay: boolean): string[] {
    const matches: string[] = [];
    const folders = [''];
    for (const folder of folders) {
      for (const entry of entriesOrThrow(`${this.root}/${folder}`)) {
        const path = folder + entry.name;
        if (entry.name === '.git' || this.only?.has(path) === false) continue;
        const isOnTheWay = withLinksOnTheWay && entry.isSymbolicLink() && patterns.mayBeBelow(path);
        if (isOnTheWay || patterns.matches(path)) matches.push(path);
        if (entry.isDirectory() && patterns.mayBeBelow(path)) folders.push(`${path}/`);
      }
    }
    return matches;
  }
}

/** The changes that would add these entries, sorted by path. */
export function additions(listing: Listing): FileChange[] {
  return [...listing]
    .flatMap(([path, after]) => (isSafePath(path) ? { path, after } : []))
    .sort((one, other) => (one.path < other.path ? -1 : 1));
}

/**
 * Lists a folder. One that cannot be entered counts as empty, as the task cannot read it either. Throws for one that
 * can be entered but not listed.
 */
function entriesOrThrow(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (!existsSync(`${folder}.`)) return [];
    throw new UsageError(`cannot tell what ${folder} holds: ${messageOf(error)}`, {
      hint: 'Leave it out with a `!` pattern.',
    });
  }
}

async function hashOf(path: string): Promise<string> {
  try {
    return await hashOfFile(path);
  } catch (error) {
    throw new UsageError(`cannot tell whether ${path} has changed: ${messageOf(error)}`, {
      hint: 'Leave it out with a `!` pattern.',
    });
  }
}

/** Stores a copy of a file under its hash. The copy is what is hashed, as the original may change meanwhile. */
async function keep(path: string, fileFor: (name: string) => string): Promise<string> {
  const incoming = fileFor(`incoming-${process.pid}`);
  copyFileSync(path, incoming, constants.COPYFILE_FICLONE);
  const hash = await hashOf(incoming);
  renameSync(incoming, fileFor(hash));
  return hash;
}
