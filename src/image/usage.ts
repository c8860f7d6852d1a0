import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { readIfPresent } from '../system/files.js';
import { writeOwnFile } from '../system/records.js';

const folderOf = (caller: Caller): string => join(stateFolder(caller), 'images-v1');

/** Records the image that a task last used, so that `prune` can tell it from images that the task no longer uses. */
export function recordUse(caller: Caller, root: string, task: string, imageId: string): void {
  const [path, text] = [join(folderOf(caller), digestOf([root, task])), `${imageId}\n${root}`];
  if (readIfPresent(path) === text) return;
  try {
    writeOwnFile(path, text);
  } catch {
    // With a home that cannot be written, the worst outcome is a rebuild after `prune`.
  }
}

/** The projects that use each image, by image id. Deletes the records of projects that no longer exist. */
export function projectsByImage(caller: Caller): Map<string, Set<string>> {
  const folder = folderOf(caller);
  const projects = new Map<string, Set<string>>();
  for (const name of existsSync(folder) ? readdirSync(folder) : []) {
    const [, id = '', root = ''] = /^(\S+)\n(.*)$/s.exec(readIfPresent(join(folder, name))) ?? [];
    if (existsSync(root)) projects.set(id, (projects.get(id) ?? new Set<string>()).add(root));
    else rmSync(join(folder, name), { force: true });
  }
  return projects;
}
