import { join, relative } from 'node:path';
import { loadIgnore } from '../system/libraries.js';
import { isWithin } from '../system/paths.js';
import type { Folder } from './folder.js';

/**
 * The host's path of a folder for packages, if the sandbox may have its own in that place. It may not if the folder is
 * outside the project, or has files that no .gitignore covers: those are committed, and may be patched.
 */
export function coverableFolder(project: Folder, path: string): string | undefined {
  const folder = project.at(path);
  if (/^[~$]/.test(path) || folder.path === project.path || !isWithin(project.path, folder.path)) return undefined;
  const contents = folder.entries().flatMap((name) => (name.startsWith('.') ? [] : join(folder.path, name)));
  function areIgnoredBy(parent: Folder): boolean {
    const rules = loadIgnore()().add(parent.rawText('.gitignore'));
    return contents.every((each) => rules.ignores(relative(parent.path, each)));
  }
  return contents.length === 0 || folder.upwards().some(areIgnoredBy) ? folder.path : undefined;
}
