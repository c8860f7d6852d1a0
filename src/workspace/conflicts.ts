import { dirname, join } from 'node:path';
import { sameEntry, type ChangeSet, type Entry, type FileChange } from '../model/changes.js';
import { entriesIn } from '../system/files.js';
import { isSafePath } from '../system/paths.js';
import { entryAt, hasRealParents } from './entries.js';

const isFolder = (entry: Entry | undefined): boolean => entry?.type === 'directory';

/** The paths that the host has changed too. A path that already is as the task left it is no conflict. */
export async function findConflicts({ root, status }: ChangeSet, changes: readonly FileChange[]): Promise<string[]> {
  const planned = new Map(changes.map((change) => [change.path, change]));
  const willBeFolder = (path: string): boolean =>
    path === '.' || (planned.has(path) ? isFolder(planned.get(path)?.after) : hasRealParents(root, join(path, 'any')));
  const conflicts: string[] = [];
  for (const { path, before, after } of changes) {
    const now = isSafePath(path) ? await entryAt(root, path) : undefined;
    const halfway = status === 'applying' && now === undefined && before?.type !== after?.type;
    const expected =
      sameEntry(now, before) ||
      sameEntry(now, after) ||
      halfway ||
      (isFolder(now) && (isFolder(before) || isFolder(after)));
    const hidesFiles =
      isFolder(now) && after !== undefined && !isFolder(after) && hasUnplannedEntries(root, path, planned);
    if (!isSafePath(path) || !expected || hidesFiles || (after && !willBeFolder(dirname(path)))) conflicts.push(path);
  }
  return conflicts;
}

function hasUnplannedEntries(root: string, folder: string, planned: ReadonlyMap<string, FileChange>): boolean {
  return entriesIn(join(root, folder)).some((entry) => {
    const path = join(folder, entry.name);
    return !planned.has(path) || (entry.isDirectory() && hasUnplannedEntries(root, path, planned));
  });
}
