import type { HostTypes } from '../../ecosystems/ecosystem.js';

/** No real declaration or manifest is this large. */
const MAX_FILE_KIB = 64 * 1024;

/**
 * The words with which `find` chooses links, and the files that may be types. It passes over caches: the hidden folders
 * that hold no packages, in the folders that match the pattern `parent`.
 */
export function findWords({ tests, hiddenFolders }: HostTypes, parent: string): string[] {
  const others = [...hiddenFolders.keys()].flatMap((name) => ['!', '-name', name]);
  const caches = ['-name', '.*', '-path', `${parent}/.*`, '!', '-path', `${parent}/.*/*`, ...others, '-prune'];
  const files = ['-type', 'f', '(', ...tests, ')', '-size', `-${MAX_FILE_KIB}k`];
  return [...caches, '-o', '(', '-type', 'l', '-o', ...files, ')'];
}
