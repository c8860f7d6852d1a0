// What Maven and Gradle answer alike. Both run code to find out what a project depends on.

import { join } from 'node:path';
import { entriesIn } from '../../system/files.js';
import type { Language, Manager } from '../ecosystem.js';
import type { Folder } from '../folder.js';
import { readAll } from '../manifests.js';

export const JAVA_MANAGER = {
  stateFile: undefined,
  updatesTree: false,
  verifiesCache: false,
  outdatedLock: undefined,
  settingsFiles: {},
  hostRunFiles: ['gradlew', 'gradle/wrapper/*', 'gradle.properties', 'mvnw', '.mvn/**'],
  downloadExtras: () => undefined,
  downloadVariables: undefined,
} satisfies Partial<Manager>;

export const JAVA_LANGUAGE = {
  runtime: 'jdk',
  taskSources: {},
  standalone: { java: [] },
  comesWith: /jdk|jre|^(\w+:)?(maven|gradle)$/,
  pinnedPackage: ({ origin }) => ({ value: 'jdk', origin }),
  commandEffect: () => undefined,
  script: undefined,
  treeInputs: ({ manifests }, project) => ({ files: readAll(project, manifests), code: 'settings' }),
  withoutVersion: (_, text) => text,
  ownSteps: () => [],
  ownFolder: undefined,
  foldersShow: undefined,
  afterFailure: 'go-on',
  fetchesWhileRunning: true,
  registryManifests: {},
  programManifests: [],
  buildsReadRegistry: true,
  withheldVariables: [],
  certificateVariables: [],
} satisfies Partial<Language>;

/** The files in a folder and below, but for those in the folders that `isSkipped` accepts. */
export function filesBelow({ path }: Pick<Folder, 'path'>, isSkipped: (folder: string) => boolean): string[] {
  const entries = entriesIn(path).sort((one, other) => (one.name < other.name ? -1 : 1));
  return entries.flatMap((entry) => {
    const below = join(path, entry.name);
    return !entry.isDirectory() ? below : isSkipped(below) ? [] : filesBelow({ path: below }, isSkipped);
  });
}
