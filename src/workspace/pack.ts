import { createHash } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  createReadStream,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  type Stats,
} from 'node:fs';
import { join, relative } from 'node:path';
import { Readable } from 'node:stream';
import type { Entry } from '../model/changes.js';
import type { Emit } from '../model/events.js';
import { BLANK } from '../model/hide.js';
import type { Account } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { END_OF_ARCHIVE, headerOf, paddingAfter } from '../system/tar-headers.js';
import { PERMISSIONS } from './entries.js';
import { linkedGitFiles } from './linked-git.js';
import type { HiddenFiles } from '../git/hidden-files.js';

/** A file up to this size is read in one call. A stream for each would take most of the time of a typical project. */
const READ_AT_ONCE = 1024 * 1024;
/** The archive's many small pieces are joined to at least this size, as each write to the engine is a system call. */
const CHUNK_SIZE = 256 * 1024;
/** A link that has taken a file's place since it was listed could lead anywhere. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export interface PackOptions {
  readonly owner: Account;
  /**
   * For a reproducible copy: only these paths, all with this time if one is given, and with no trace of anyone's umask.
   */
  readonly fixed?: { readonly paths: ReadonlySet<string>; readonly time?: Date };
  /** Called for each path that is left out because the user cannot read it. */
  readonly unreadable?: (path: string) => void;
  /** Absolute paths of folders to send empty. */
  readonly omitted?: readonly string[];
  /** Absolute paths to pass over, as if nothing were there. */
  readonly leftOut?: ReadonlySet<string>;
  /** The absolute path at which the folder is to land, for an archive that is unpacked at the root. */
  readonly under?: string;
  /** What must not be sent. With `keepsBlanks`, the files among that which git tracks are sent as blanks. */
  readonly hidden?: HiddenFiles;
  readonly keepsBlanks?: boolean;
  /** Whether a `.git` file that leads out of the folder is sent as the repository that it stands for. */
  readonly followsGitFiles?: boolean;
  /** For a copy that already `holds` most of the folder: only the paths in `sent` go into the archive. */
  readonly update?: { readonly holds: Contents; readonly sent: ReadonlySet<string> };
}

export interface Contents {
  /** What was sent, by path. */
  readonly baseline: ReadonlyMap<string, Entry>;
  /** The time that each file was sent with, in milliseconds. */
  readonly times: ReadonlyMap<string, number>;
}

/** A folder on its way to a copy. The maps fill as the archive is read. */
export interface PackedFolder extends Contents {
  readonly archive: Readable;
}

/** Streams a folder as an archive, each folder followed by what it holds. */
export function packFolder(root: string, options: PackOptions): PackedFolder {
  const { owner, fixed, update, under = '/' } = options;
  const baseline = new Map(update?.holds.baseline);
  const times = new Map(update?.holds.times);

  async function* pieces(): AsyncIterable<Buffer> {
    for (const { path, name, found, isBlank, addition } of membersOf(root, options)) {
      const mode = fixed ? (found.mode & 0o100 ? 0o755 : 0o644) : found.mode & PERMISSIONS;
      const time = fixed?.time ?? found.mtime;
      const member = { name: join(under, name).slice(1) || '.', mode, time, owner };
      if (!found.isFile()) {
        const entry: Entry = found.isDirectory()
          ? { type: 'directory', mode }
          : { type: 'symlink', target: readlinkSync(path) };
        baseline.set(name, entry);
        yield headerOf({ ...member, ...entry });
        continue;
      }
      const hash = createHash('sha256');
      const fd = openSync(path, OPEN_FLAGS);
      const whole = found.size <= READ_AT_ONCE || addition ? readAndClose(fd, addition) : undefined;
      const size = whole?.length ?? found.size;
      // Whole seconds would hide from make an edit made just after a build.
      yield headerOf({ ...member, type: 'file', size, hasExactTime: !fixed?.time });
      for await (const bytes of whole ? [whole] : readLarge(path, fd, size)) {
        if (isBlank) bytes.fill(BLANK);
        hash.update(bytes);
        yield bytes;
      }
      yield paddingAfter(size);
      baseline.set(name, { type: 'file', mode, hash: hash.digest('hex') });
      times.set(name, time.getTime());
    }
    yield END_OF_ARCHIVE;
  }
  // Packing begins with the first read, so that a failure has someone to hear it.
  return { archive: Readable.from(inLargeChunks(pieces()), { objectMode: false }), baseline, times };
}

/** A file that grows, such as a log, is sent as it was when it was listed. */
async function* readLarge(path: string, fd: number, size: number): AsyncIterable<Buffer> {
  const file = createReadStream('', { fd, start: 0, end: size - 1, highWaterMark: CHUNK_SIZE });
  yield* file as AsyncIterable<Buffer>;
  if (file.bytesRead < size) throw new SandboxError(`cannot copy ${path}: it became shorter meanwhile`);
}

function readAndClose(fd: number, addition?: string): Buffer {
  try {
    return addition ? Buffer.concat([readFileSync(fd), Buffer.from(addition)]) : readFileSync(fd);
  } finally {
    closeSync(fd);
  }
}

async function* inLargeChunks(pieces: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const held: Buffer[] = [];
  let size = 0;
  for await (const piece of pieces) {
    held.push(piece);
    if ((size += piece.length) < CHUNK_SIZE) continue;
    yield Buffer.concat(held.splice(0));
    size = 0;
  }
  yield Buffer.concat(held);
}

interface Member {
  readonly path: string;
  /** The path from the root, which is itself `.`. */
  readonly name: string;
  readonly found: Stats;
  readonly isBlank: boolean;
  /** Text to send after a file's own. */
  readonly addition?: string;
}

/** What is to be sent of a folder, in order. */
export function* membersOf(
  root: string,
  { fixed, omitted = [], leftOut, unreadable, hidden, keepsBlanks, followsGitFiles, update }: PackOptions,
): Generator<Member> {
  const blanks = keepsBlanks && hidden ? [...hidden.tracked] : [];
  // The rules are asked too, for what has appeared since the hidden files were looked for.
  const isHidden = (path: string): boolean =>
    hidden !== undefined &&
    hidden.rules.globs.length > 0 &&
    (hidden.covers(path) || hidden.rules.hides(relative(hidden.top, path)));

  function* below(folder: string, prefix: string): Generator<Member> {
    for (const entry of omitted.includes(folder) ? [] : readdirSync(folder).sort()) {
      const [path, name] = [`${folder}/${entry}`, prefix + entry];
      if (leftOut?.has(path) || update?.sent.has(name) === false) continue;
      const linked = followsGitFiles && entry === '.git' ? linkedGitFiles(root, folder) : undefined;
      for (const file of linked ?? []) {
        const found = update?.sent.has(prefix + file.name) !== false && statsIfCopiable(file.path, unreadable);
        if (found) yield { ...file, name: prefix + file.name, found, isBlank: false };
      }
      if (linked) continue;
      const isBlank = isHidden(path);
      if (fixed?.paths.has(name) === false || (isBlank && !blanks.some((blank) => isWithin(path, blank)))) continue;
      const found = statsIfCopiable(path, unreadable);
      if (!found || (omitted.includes(path) && !found.isDirectory())) continue;
      yield { path, name, found, isBlank };
      if (found.isDirectory()) yield* below(path, `${name}/`);
    }
  }
  yield { path: root, name: '.', found: statSync(root), isBlank: false };
  yield* below(root, '');
}

/** Names each path once, however often the folder is gone through. */
export function warnOfUnreadable(emit: Emit): (path: string) => void {
  const named = new Set<string>();
  return (path) => {
    if (named.has(path)) return;
    named.add(path);
    emit({ type: 'warning', diagnostic: { message: `${path} is left out of the copy: permission denied` } });
  };
}

/** Undefined for what cannot be archived: sockets, pipes, devices and what the user cannot read. */
function statsIfCopiable(path: string, unreadable?: (path: string) => void): Stats | undefined {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found && path.includes('\uFFFD')) throw new SandboxError(`cannot copy ${path}: its name is not UTF-8`);
  if (!found?.isFile() && !found?.isDirectory()) return found?.isSymbolicLink() ? found : undefined;
  const needed = found.isFile() ? 0o4 : 0o5;
  // Most files are readable by all, and need no further call.
  if ((found.mode & (needed * 0o111)) === needed * 0o111) return found;
  try {
    accessSync(path, needed);
    return found;
  } catch {
    unreadable?.(path);
    return undefined;
  }
}
