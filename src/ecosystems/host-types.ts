// What an editor on the host gets of a sandbox's install, and how that is told from an install of the host's own.
import { join } from 'node:path';
import type { Installation } from '../model/dependencies.js';
import { entriesIn, isFile, namesIn } from '../system/files.js';
import type { HostTypes, Language } from './ecosystem.js';

/** The record in each folder that runner has written types to. A later install may leave it there, so it proves nothing. */
export const TYPES_RECORD = '.runner-types.json';

/** The names in a folder that hold packages. Other hidden ones are caches and notes, which anything may have left. */
export function packageNamesIn(folder: string, types: HostTypes | undefined): string[] {
  const hidden = [...(types?.hiddenFolders.values() ?? [])];
  return namesIn(folder).filter((name) => !name.startsWith('.') || hidden.includes(name));
}

/** A path which shows that a folder holds more than types, and so is not runner's to change. */
export function signOfInstall(folder: string, types: HostTypes | undefined): string | undefined {
  const names = packageNamesIn(folder, types);
  if (!types || !isFile(join(folder, TYPES_RECORD))) return names[0] && join(folder, names[0]);
  const folders = [folder];
  for (const parent of folders)
    for (const entry of entriesIn(parent)) {
      // The Finder leaves its file in any folder that it shows.
      if (parent === folder ? !names.includes(entry.name) : entry.name === '.DS_Store') continue;
      const path = `${parent}/${entry.name}`;
      if (entry.isDirectory()) folders.push(path);
      else if (!(entry.isSymbolicLink() ? types.isOwnLink(path) : types.isOwnFile(path))) return path;
    }
  return undefined;
}

/** Whether the host has an install of its own, which a task could use. */
export function isInstalledOnHost({ workspace }: Installation, { ownFolder, types }: Language): boolean {
  return ownFolder !== undefined && signOfInstall(join(workspace, ownFolder), types) !== undefined;
}
