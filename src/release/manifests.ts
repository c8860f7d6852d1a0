import { readdirSync } from 'node:fs';
import { messageOf } from '../model/errors.js';
import type { Sourced } from '../model/source.js';
import { editOf, readProjectFile, replaceSpans, type Edit, type ProjectFile } from './files.js';
import { ReleaseError, type Git } from './git.js';
import { jsonField, patternField, pomField, tomlField, tomlFields, type Span } from './version-fields.js';

type Locator = (text: string, git: Git) => Span[];

const gradleField: Locator = (text) => patternField(text, /^[ \t]*version[ \t]*=?[ \t]*["'](\d[^"']*)["']/m);

/** In the order in which they are asked for the current version. */
const MANIFESTS: Readonly<Record<string, Locator>> = {
  'plugin.toml': (text) => tomlField(text, 'plugin.version'),
  'Cargo.toml': (text) => tomlField(text, 'package.version', 'workspace.package.version'),
  'package.json': (text) => jsonField(text, ['version']),
  'pyproject.toml': (text) => tomlField(text, 'project.version', 'tool.poetry.version'),
  'setup.cfg': (text) => patternField(text, /^version[ \t]*[=:][ \t]*(\d\S*)/m),
  'build.gradle.kts': gradleField,
  'build.gradle': gradleField,
  'pom.xml': pomField,
};

const LOCK_FILES: Readonly<Record<string, Locator>> = {
  'Cargo.lock': cargoLockFields,
  'package-lock.json': (text) => [...jsonField(text, ['version']), ...jsonField(text, ['packages', '', 'version'])],
};

const extraField: Locator = (text) => patternField(text, /version\s*[=:]\s*["']?(\d+\.\d+\.\d+)/);
const gemspecField: Locator = (text) => patternField(text, /\.version\s*=\s*["'](\d[^"']*)["']/);

function locate(git: Git, file: ProjectFile, locator: Locator): Span[] {
  try {
    return locator(file.text, git);
  } catch (error) {
    throw new ReleaseError(`cannot read the version in ${file.name}: ${messageOf(error)}`);
  }
}

export function declaredVersion(git: Git): string | undefined {
  const gemspecs = readdirSync(git.root).filter((name) => name.endsWith('.gemspec'));
  for (const [name, locator] of [
    ...Object.entries(MANIFESTS),
    ...gemspecs.map((name) => [name, gemspecField] as const),
  ]) {
    const file = readProjectFile(git.root, name);
    const [span] = file ? locate(git, file, locator) : [];
    if (span) return file?.text.slice(span.start, span.end);
  }
  return undefined;
}

/** Every file that has a version other than the new one. */
export function versionEdits(git: Git, version: string, extras: readonly Sourced<string>[]): Edit[] {
  const known = Object.entries({ ...MANIFESTS, ...LOCK_FILES });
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

/** The entries of the root crate and of the members that inherit its version. Cargo would also upgrade dependencies. */
function cargoLockFields(text: string, git: Git): Span[] {
  const members = git.run('ls-files', '-z', '--', '*/Cargo.toml').split('\0').filter(Boolean);
  const crates = ['Cargo.toml', ...members].flatMap((name) => {
    const manifest = readProjectFile(git.root, name)?.text ?? '';
    const inherits = /^\s*version(\.workspace|\s*=\s*\{\s*workspace)\s*=\s*true/m.test(manifest);
    const released = inherits || (name === 'Cargo.toml' && tomlField(manifest, 'package.version').length > 0);
    return released ? tomlField(manifest, 'package.name').map(({ start, end }) => manifest.slice(start, end)) : [];
  });
  const fields = tomlFields(text);
  return [...fields].flatMap(([path, { start, end }]) => {
    const entry = /^(package\.\d+)\.name$/.exec(path)?.[1];
    const isOurs = entry !== undefined && crates.includes(text.slice(start, end)) && !fields.has(`${entry}.source`);
    return isOurs ? (fields.get(`${entry}.version`) ?? []) : [];
  });
}
