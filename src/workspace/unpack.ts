import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Header } from 'tar-stream';
import { sameEntry, type Entry, type FileChange } from '../model/changes.js';
import { hashing } from '../system/digest.js';
import { isSafePath } from '../system/paths.js';
import { forEachEntry, type Bytes } from '../system/tar.js';
import { PERMISSIONS } from './entries.js';
import type { Baseline } from './store.js';

export interface UnpackOptions {
  readonly baseline: Baseline;
  /** The path to keep a file's bytes at, given a name. If unset, the bytes are only hashed. */
  readonly fileFor?: (name: string) => string;
  readonly skipped: (path: string) => void;
  /** Is told the time of each file, in milliseconds, whether or not the file has changed. */
  readonly onTime?: (path: string, time: number) => void;
  /** The members that the archive must have. */
  readonly required?: readonly string[];
}

/** Reads what the copy container sent. No name in it becomes a path on the host: bytes are stored under their hash. */
export async function unpackChanges(
  archive: Bytes,
  { baseline, fileFor, skipped, onTime, required }: UnpackOptions,
): Promise<FileChange[]> {
  const after = new Map<string, Entry | undefined>();

  await forEachEntry(
    archive,
    async ({ name }, content) => {
      if (name.endsWith('/gone')) {
        for (const path of await readPaths(content)) if (isSafePath(path)) after.set(path, undefined);
      } else if (name.endsWith('/changed.tar')) {
        await forEachEntry(content, async (header, bytes) => {
          const path = pathIn(header);
          if ((path.includes('\uFFFD') && !baseline.has(path)) || !isSafePath(path)) return skipped(path);
          after.set(path, await readEntry(header, bytes, fileFor));
          if (header.type === 'file') onTime?.(path, timeIn(header));
        });
      }
    },
    required,
  );
  return [...after]
    .map(([path, entry]) => ({ path, before: baseline.get(path), after: entry }))
    .filter((change) => !sameEntry(change.before, change.after))
    .sort((one, other) => (one.path < other.path ? -1 : 1));
}

export function pathIn({ name }: Header): string {
  return name.replace(/^\.\/|\/$/g, '');
}

function timeIn({ mtime, pax }: Header): number {
  const exact = Number((pax as Record<string, string> | undefined)?.mtime);
  return Number.isFinite(exact) ? exact * 1000 : mtime.getTime();
}

let incomingCount = 0;

/** What one member of an archive is. With `fileFor`, a file's bytes are stored under their hash. */
export async function readEntry(
  { type, mode, linkname }: Header,
  content: Bytes,
  fileFor?: UnpackOptions['fileFor'],
): Promise<Entry | undefined> {
  if (type === 'directory') return { type, mode: mode & PERMISSIONS };
  if (type === 'symlink') return { type, target: linkname };
  if (type !== 'file') return undefined;
  const hasher = createHash('sha256');
  const incoming = fileFor?.(`incoming-${process.pid}-${incomingCount++}`);
  await pipeline(content, hashing(hasher), createWriteStream(incoming ?? '/dev/null', { mode: 0o600 }));
  const hash = hasher.digest('hex');
  if (incoming && fileFor) await rename(incoming, fileFor(hash));
  return { type, mode: mode & PERMISSIONS, hash };
}

/** Reads a list of paths, each ended by a NUL. */
export async function readPaths(content: Bytes): Promise<string[]> {
  return (await buffer(content)).toString().split('\0').slice(0, -1);
}
