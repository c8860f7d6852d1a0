import { readdirSync } from 'node:fs';
import { PROJECT_KINDS } from '../ecosystems/index.js';
import { patternField, type Locator, type Span, type VersionReader } from '../ecosystems/version-files.js';
import type { Git } from '../git/git.js';
import type { Sourced } from '../model/source.js';
import { messageOf } from '../system/errors.js';
import { ReleaseError } from './error.js';
import { editOf, readProjectFile, replaceSpans, type Edit, type ProjectFile } from './files.js';
import { jsonField, tomlField, tomlFields } from './version-fields.js';

const VERSION_FILES = PROJECT_KINDS.flatMap(({ versionFiles }) => versionFiles ?? []);

const pluginField: Locator = (text) => tomlField(text, 'plugin.version');
const extraField: Locator = (text) => patternField(text, /version\s*[=:]\s*["']?(\d+\.\d+\.\d+)/);

function readerOf(git: Git): VersionReader {
  return {
    jsonField,
    tomlField,
    tomlFields,
    textOf: (name) => readProjectFile(git.root, name)?.text ?? '',
    tracked: (pathspec) => git.run(['ls-files', '-z', '--', pathspec]).split('\0').filter(Boolean),
  };
}

function locate(git: Git, file: ProjectFile, locator: Locator): Span[] {
  try {
    return locator(file.text, readerOf(git));
  } catch (error) {
    throw new ReleaseError(`cannot read the version in ${file.name}: ${messageOf(error)}`);
  }
}

/** The first of these manifests that has a version gives the project's current version. */
function manifestsIn({ root }: Git): (readonly [string, Locator])[] {
  const all = VERSION_FILES.flatMap(({ manifests }) => Object.entries(manifests));
  const names = readdirSync(root);
  const matched = all.flatMap(([pattern, locator]) =>
    names
      .filter((name) => pattern.startsWith('*') && name.endsWith(pattern.slice(1)))
      .map((name) => [name, locator] as const),
  );
  return [['plugin.toml', pluginField], ...all.filter(([name]) => !name.startsWith('*')), ...matched];
}

export function declaredVersion(git: Git): string | undefined {
  for (const [name, locator] of manifestsIn(git)) {
    const file = readProjectFile(git.root, name);
    const [span] = file ? locate(git, file, locator) : [];
    if (span) return file?.text.slice(span.start, span.end);
  }
  return undefined;
}

/** An edit for every file that has a version other than the new one. */
export function versionEdits(git: Git, version: string, extras: readonly Sourced<string>[]): Edit[] {
  const copies = VERSION_FILES.flatMap((files) => Object.entries(files.copies?.(readerOf(git)) ?? {}));
  const known = [...manifestsIn(git), ...copies];
  const candidates = [
    ...known.map(([name, locator]) => ({ file: readProjectFile(git.root, name), locator })),
    ...extras.map(({ value, origin }) => ({ file: readProjectFile(git.root, value, origin), locator: extraField })),
  ];
  const seen = new Set<string>();
  return candidates.flatMap(({ file, locator }) => {
    const spans = file && !seen.has(file.name) ? locate(git, file, locator) : [];
    if (!file || spans.length === 0) return [];
    seen.add(file.name);
    const text = replaceSpans(file.text, spans, version);
    return text === file.text ? [] : editOf(file, text);
  });
}
