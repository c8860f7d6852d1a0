import { createHash } from 'node:crypto';
import { accessSync, lstatSync, readlinkSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { Readable, Transform } from 'node:stream';
import { pack } from 'tar-fs';
import type { Entry } from '../model/changes.js';
import type { Emit } from '../model/events.js';
import { BLANK } from '../model/hide.js';
import type { Account } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { ownedBy } from '../system/tar-headers.js';
import { PERMISSIONS } from './entries.js';
import type { HiddenFiles } from './hidden-files.js';

/** Options of tar-fs that its types lack. */
const UNTYPED_OPTIONS = { umask: 0, sort: true };

export interface PackOptions {
  readonly owner: Account;
  /**
   * For a reproducible copy: only these paths, all with this time if one is given, and with no trace of anyone's umask.
   */
  readonly fixed?: { readonly paths: ReadonlySet<string>; readonly time?: Date };
  /** Whether the fractions of a second matter, which cost a header for each file. */
  readonly exactTimes?: boolean;
  /** Called for each path that is left out because the user cannot read it. */
  readonly unreadable?: (path: string) => void;
  /** Absolute paths of folders to send empty. */
  readonly omitted?: readonly string[];
  /** The absolute path at which the folder is to land. The archive is to be unpacked at the root. */
  readonly under: string;
  /** What must not be sent. With `keepsBlanks`, the files among that which git tracks are sent as blanks. */
  readonly hidden?: HiddenFiles;
  readonly keepsBlanks?: boolean;
}

/** Streams a folder as an archive. `baseline` fills as it goes with what was sent. */
export function packFolder(
  root: string,
  { owner, fixed, omitted = [], under, exactTimes, unreadable, hidden, keepsBlanks }: PackOptions,
): { archive: Readable; baseline: Map<string, Entry> } {
  const baseline = new Map<string, Entry>();
  const isOmitted = (path: string): boolean =>
    omitted.includes(dirname(path)) || (omitted.includes(path) && !lstatSync(path).isDirectory());
  const blanks = keepsBlanks && hidden ? [...hidden.tracked] : [];
  // The rules are asked too, for what has appeared since the hidden files were looked for.
  const isHidden = (path: string): boolean =>
    hidden !== undefined && (hidden.covers(path) || hidden.rules.hides(relative(hidden.top, path)));
  const archive = pack(root, {
    ignore: (path) =>
      (fixed !== undefined && !fixed.paths.has(relative(root, path))) ||
      isOmitted(path) ||
      (isHidden(path) && !blanks.some((blank) => isWithin(path, blank))) ||
      !canBeCopied(path, unreadable),
    map(header) {
      const mode = fixed ? (header.mode & 0o100 ? 0o755 : 0o644) : header.mode & PERMISSIONS;
      if (header.type === 'directory') baseline.set(header.name, { type: 'directory', mode });
      if (header.type === 'symlink')
        baseline.set(header.name, { type: 'symlink', target: readlinkSync(join(root, header.name)) });
      const name = join(under, header.name).slice(1) || '.';
      const mtime = fixed?.time ?? header.mtime;
      const exact = exactTimes ? { mtime: (mtime.getTime() / 1000).toFixed(3) } : undefined;
      return Object.assign(header, { name, mode, mtime, ...ownedBy(owner, exact) });
    },
    mapStream(file, header) {
      const [name, mode] = [relative(under, `/${header.name}`), header.mode];
      const hash = createHash('sha256');
      const isBlank = isHidden(join(root, name));
      const hasher = new Transform({
        transform(chunk: Buffer, _encoding, done) {
          const sent = isBlank ? Buffer.alloc(chunk.length, BLANK) : chunk;
          hash.update(sent);
          done(null, sent);
        },
        flush: (done) => done(void baseline.set(name, { type: 'file', mode, hash: hash.digest('hex') })),
      });
      return file.on('error', (error) => hasher.destroy(error)).pipe(hasher) as unknown as typeof file;
    },
    ...UNTYPED_OPTIONS,
  });
  return { archive: Readable.from(archive, { objectMode: false }), baseline };
}

export function warnOfUnreadable(emit: Emit): (path: string) => void {
  return (path) =>
    emit({ type: 'warning', diagnostic: { message: `${path} is left out of the copy: permission denied` } });
}

/** Whether a path can be archived. Sockets, pipes, devices and what the user cannot read are left out. */
function canBeCopied(path: string, unreadable?: (path: string) => void): boolean {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found && path.includes('\uFFFD')) throw new SandboxError(`cannot copy ${path}: its name is not UTF-8`);
  if (!found?.isFile() && !found?.isDirectory()) return found?.isSymbolicLink() ?? false;
  const needed = found.isFile() ? 0o4 : 0o5;
  // Most files are readable by all, and need no further call.
  if ((found.mode & (needed * 0o111)) === needed * 0o111) return true;
  try {
    accessSync(path, needed);
    return true;
  } catch {
    unreadable?.(path);
    return false;
  }
}
