// The tables that other rooms loop over, so that none of them names a package manager.

import type { Installation } from '../model/dependencies.js';
import { cmake } from './cmake.js';
import { deno } from './deno.js';
import type { DownloadFilters, Language, Manager, ProjectKind, Tool } from './ecosystem.js';
import { go } from './go.js';
import { gradle, gradleRoot } from './java/gradle.js';
import { maven } from './java/maven.js';
import { make } from './make.js';
import { node } from './node/node.js';
import { php } from './php/php.js';
import { python } from './python/python.js';
import { ruby } from './ruby/ruby.js';
import { rust } from './rust/rust.js';
import { swift } from './swift.js';

/** If a folder is of several kinds, the first takes priority. */
export const PROJECT_KINDS: readonly ProjectKind[] = [
  rust,
  node,
  go,
  python,
  ruby,
  gradle,
  maven,
  swift,
  make,
  cmake,
  gradleRoot,
  php,
  deno,
];

const isLanguage = (kind: ProjectKind): kind is Language => 'managers' in kind;

/** The kinds that are languages. Stored fingerprints list variables in this order, so the first four keep their places. */
export const LANGUAGES: readonly Language[] = [
  ...new Set([node, python, go, rust, ...PROJECT_KINDS.filter(isLanguage)]),
];

export const MANAGERS: readonly Manager[] = LANGUAGES.flatMap(({ managers }) => managers);
export const TOOLS: readonly Tool[] = [...PROJECT_KINDS, ...MANAGERS];

/** The folders that installs and builds fill in a project. */
export const OWN_FOLDERS: readonly string[] = LANGUAGES.flatMap(({ ownFolder }) => ownFolder ?? []);

export const languageOf = ({ language }: Installation): Language => named(LANGUAGES, language);
export const managerOf = ({ manager }: Installation): Manager => named(MANAGERS, manager);

function named<T extends Tool>(table: readonly T[], name: string): T {
  const found = table.find((each) => each.name === name);
  if (!found) throw new Error(`${name} is missing from the table of ecosystems`);
  return found;
}

/** The download filter of a file that can name registries, and undefined for any other. A language's managers read each other's. */
export function registryFileFilter(path: string, languages = LANGUAGES): DownloadFilters[string] | undefined {
  return languages
    .flatMap(({ managers, registryManifests }) => [...managers.map((each) => each.settingsFiles), registryManifests])
    .flatMap((filters) => Object.entries(filters))
    .find(([name]) => path.endsWith(name.startsWith('*') ? name.slice(1) : `/${name}`))?.[1];
}
