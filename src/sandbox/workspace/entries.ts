import { createHash } from 'node:crypto';
import { createReadStream, lstatSync, readlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Entry } from '../../model/changes.js';

/** Set-user-id and the like are not carried either way. */
export const PERMISSIONS = 0o777;

/** A path that stays below its root, and is not git's. */
export function isSafePath(path: string): boolean {
  // macOS ignores case, and some invisible characters.
  const isGit = (part: string): boolean => part.replace(/\p{Cf}/gu, '').toLowerCase() === '.git';
  return path
    .split('/')
    .every((part) => part !== '' && part !== '.' && part !== '..' && !part.includes('\0') && !isGit(part));
}

/** Whether every folder on the way to `path` is a real one. Otherwise the path leads nowhere, or somewhere else. */
export function hasRealParents(root: string, path: string): boolean {
  const parent = dirname(path);
  return (
    parent === '.' ||
    (hasRealParents(root, parent) && lstatSync(join(root, parent), { throwIfNoEntry: false })?.isDirectory() === true)
  );
}

/** What is at a path on the host now. No link is followed. */
export async function entryAt(root: string, path: string): Promise<Entry | undefined> {
  const full = join(root, path);
  const found = hasRealParents(root, path) ? lstatSync(full, { throwIfNoEntry: false }) : undefined;
  if (!found) return undefined;
  if (found.isSymbolicLink()) return { type: 'symlink', target: readlinkSync(full) };
  const mode = found.mode & PERMISSIONS;
  if (found.isDirectory()) return { type: 'directory', mode };
  const hash = createHash('sha256');
  if (found.isFile()) for await (const chunk of createReadStream(full) as AsyncIterable<Buffer>) hash.update(chunk);
  return { type: 'file', mode, hash: hash.digest('hex') };
}
