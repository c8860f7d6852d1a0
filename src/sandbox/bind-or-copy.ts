import { statSync } from 'node:fs';
import type { Environment } from '../model/environment.js';
import type { Share } from '../model/share.js';
import { workspaceOf } from '../model/workspace.js';
import { isWithin } from '../system/paths.js';
import { MAX_SYNCED_BYTES } from '../workspace/synced-files.js';
import { sandboxHome } from './variables.js';

/** How each of a sandbox's shares gets into its container. */
export interface Sharing {
  readonly bound: readonly Share[];
  /** Folders that are copied, each into a volume. */
  readonly copiedFolders: readonly Share[];
  /** Files that are copied into the container's own file system. */
  readonly copiedFiles: readonly Share[];
}

/**
 * Decides which shares are bind-mounted and which are copied. `ownUid` is the caller's uid as containers see it.
 * Without `canBind`, everything is copied.
 */
export function chooseSharing(
  environment: Environment,
  shares: readonly Share[],
  ownUid: number,
  canBind: boolean,
): Sharing {
  const { account } = environment;
  // Root's services run as another user, who may have no right to look into the project.
  const isUnreadable = ({ source }: Share): boolean =>
    account.uid !== ownUid && (statSync(source).mode & 0o005) !== 0o005;
  const isCopied = (share: Share): boolean =>
    isAlwaysCopied(environment, share) || isSyncedFile(share, shares, sandboxHome(account));
  const bound = canBind && !shares.some(isUnreadable) ? shares.filter((share) => !isCopied(share)) : [];
  const copied = shares.filter((share) => !bound.includes(share) && share.role !== 'git' && share.role !== 'anchor');
  const copiedFolders = copied.filter(({ source }) => statSync(source).isDirectory());
  return { bound, copiedFolders, copiedFiles: copied.filter((share) => !copiedFolders.includes(share)) };
}

/** Whether a share is copied even where it could be mounted: an isolated run's user cannot use the caller's files. */
export function isAlwaysCopied(environment: Environment, { role }: Share): boolean {
  const { isReproducible, isCopied } = workspaceOf(environment);
  return isReproducible || (role === 'project' && isCopied);
}

/**
 * Whether a writable patch of one file is better copied than mounted. Nothing can be renamed over a mount, and that is
 * how most tools save their settings. Only in the home may the task write beside the file, as such a save needs.
 */
function isSyncedFile(share: Share, shares: readonly Share[], home: string): boolean {
  if (share.role !== 'patch' || !share.writable || !isWithin(home, share.target)) return false;
  const found = statSync(share.source, { throwIfNoEntry: false });
  const isInMount = shares.some((other) => other !== share && isWithin(other.target, share.target));
  return found?.isFile() === true && found.size <= MAX_SYNCED_BYTES && !isInMount;
}
