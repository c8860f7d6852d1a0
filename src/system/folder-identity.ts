import { statSync } from 'node:fs';
import { existingRealPath } from './files.js';

/** A folder as a record remembers it. Records of earlier releases have no identity. */
export interface RecordedFolder {
  readonly root: string;
  readonly identity?: string;
}

/**
 * Tells a folder from all others, and stays the same when it is renamed or moved within its disk. The time of birth is
 * part of it because a disk reuses inodes. The device is not, because its number can change at a restart.
 */
export function folderIdentity(path: string): string | undefined {
  try {
    const { ino, birthtimeNs } = statSync(path, { bigint: true });
    return `${ino}:${birthtimeNs}`;
  } catch {
    return undefined;
  }
}

/** Whether the recorded folder is no longer at its recorded path. A link that was left there does not count. */
export function hasLeft({ root, identity }: RecordedFolder): boolean {
  return existingRealPath(root) !== root || (identity !== undefined && folderIdentity(root) !== identity);
}

/** Whether the recorded folder has been renamed or moved, and is now at `to`. */
export function hasMoved(recorded: RecordedFolder, to: string): boolean {
  return recorded.identity !== undefined && recorded.identity === folderIdentity(to) && hasLeft(recorded);
}
