import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { LANGUAGES, managerOf, registryFileFilter } from '../ecosystems/index.js';
import type { Installation } from '../model/dependencies.js';
import { readIfPresent } from '../system/files.js';

/** The contents of the files that the download step gets, keyed by host path. */
export type DownloadFiles = ReadonlyMap<string, string | Buffer>;

/**
 * The files that the download step may see: the manifests, less any setting that could make a manager run code. Returns
 * undefined if the step cannot be made safe. `projectFiles` lists the whole project.
 */
export function downloadFiles(installation: Installation, projectFiles: readonly string[]): DownloadFiles | undefined {
  try {
    const extras = managerOf(installation).downloadExtras(installation, projectFiles);
    return extras && new Map([...extras, ...installation.manifests.map((path) => [path, safeContent(path)] as const)]);
  } catch {
    // The install itself, which then follows at once, says best what is wrong with the file.
    return undefined;
  }
}

function safeContent(path: string): string | Buffer {
  if (LANGUAGES.some(({ programManifests }) => programManifests.includes(basename(path)))) return '';
  const filter = registryFileFilter(path) ?? 'whole';
  return filter === 'whole' ? readFileSync(path) : filter(readIfPresent(path));
}
