// Change sets are stored by their project's path. These rules find them again once that folder has moved.
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { digestOf } from '../system/digest.js';
import { folderIdentity, hasLeft, hasMoved } from '../system/folder-identity.js';
import { ancestorsOf, isWithin } from '../system/paths.js';
import type { SetOrigin } from './set-format.js';

export function originOf(project: string, root: string): SetOrigin {
  return { root, place: { project, projectIdentity: folderIdentity(project), rootIdentity: folderIdentity(root) } };
}

/**
 * What a set that was made at another path is to `project`.
 * - `moved`: its own, from before it was renamed.
 * - `stranded`: the set's folder has gone, and only the user knows whether this is it. That is so after a move to
 *   another disk, and for the sets of releases that recorded no identity.
 */
export function relationTo(project: string, { root, place }: SetOrigin): 'moved' | 'stranded' | 'unrelated' {
  if (place && hasMoved({ root: place.project, identity: place.projectIdentity }, project)) return 'moved';
  return existsSync(place?.project ?? root) ? 'unrelated' : 'stranded';
}

/** Where a set's root is, now that its project is at `project`. `key` is the digest of the project's earlier path. */
export function movedRoot(project: string, { root, place }: SetOrigin, key: string): string {
  const recorded = { root, identity: place?.rootIdentity };
  // The root can also be a patch, or the workspace above the project, and those may have stayed where they were.
  if (!hasLeft(recorded)) return root;
  const earlier = place?.project ?? earlierProject(project, root, key);
  const moved = resolve(project, relative(earlier, root));
  const isSameWorkspace = isWithin(root, earlier) && join(moved, relative(root, earlier)) === project;
  return isWithin(earlier, root) || isSameWorkspace || hasMoved(recorded, moved) ? moved : root;
}

/** The project of a set that records only its root: a folder above that root, or a package below it. */
function earlierProject(project: string, root: string, key: string): string {
  const packages = ancestorsOf(project).map((top) => join(root, relative(top, project)));
  return [...ancestorsOf(root), ...packages].find((path) => digestOf(path) === key) ?? root;
}
