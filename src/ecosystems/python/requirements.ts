import { dirname, join } from 'node:path';
import { tableOf, textOf, textsOf, valueAt, type Folder } from '../folder.js';

/** What pip needs to be told, and what stands in for a build of the project when the project cannot be built. */
export interface PythonProject {
  /** Arguments of `pip install`. */
  readonly requirements: readonly string[];
  /** What building the project needs. Undefined for a folder of scripts, which is not a package. */
  readonly buildRequirements?: readonly string[];
  /** Whether only a build can tell what the project depends on. */
  readonly hasDynamicDependencies: boolean;
  /** Present if a requirement comes from an address, or must be built, and so may stand in for an index's release. */
  readonly replacesReleases?: true;
  readonly name?: string;
  readonly version?: string;
  /** The project's commands, each as `NAME=MODULE:FUNCTION`. */
  readonly scripts: readonly string[];
}

const TEST_GROUPS = ['test', 'tests', 'testing'];
const DEVELOPMENT_GROUPS = ['dev', 'development'];

/**
 * The requirements files to install: the main one, and those for tests or else those for development. Test files are
 * preferred because development ones often add documentation tools and other extras.
 */
export function requirementFiles(folder: Folder): string[] {
  const named = (groups: readonly string[]): string[] =>
    groups
      .flatMap((group) => [
        `requirements-${group}.txt`,
        `requirements_${group}.txt`,
        `${group}-requirements.txt`,
        `${group}_requirements.txt`,
        `requirements/${group}.txt`,
        `${group}/requirements.txt`,
      ])
      .filter((file) => folder.has(file));
  const forTests = named(TEST_GROUPS);
  const main = folder.has('requirements.txt') ? ['requirements.txt'] : [];
  return [...main, ...(forTests.length > 0 ? forTests : named(DEVELOPMENT_GROUPS))];
}

/** The given requirements files, and those that they include with -r or -c. */
export function withIncludedFiles(folder: Folder, files: readonly string[]): string[] {
  const all = new Set(files);
  for (const file of all) {
    for (const [, path = ''] of folder.text(file).matchAll(/^\s*(?:-[rc]|--requirement|--constraint)[\s=]*(\S+)/gm))
      if (folder.has(join(dirname(file), path))) all.add(join(dirname(file), path));
  }
  return [...all];
}

export function readPythonProject(folder: Folder): PythonProject {
  const manifest = folder.toml('pyproject.toml');
  const [project, poetry] = [tableOf(manifest, 'project'), tableOf(manifest, 'tool', 'poetry')];
  const legacy = `${folder.rawText('setup.cfg')}\n${folder.rawText('setup.py')}`;
  const name =
    textOf(project, 'name') ?? textOf(poetry, 'name') ?? /\bname\s*=\s*['"]?([\w.-]+)['"]?\s*(,|$)/m.exec(legacy)?.[1];
  const isPackage =
    (name !== undefined || folder.has('setup.py')) &&
    poetry['package-mode'] !== false &&
    (valueAt(manifest, 'tool', 'uv', 'package') ?? (!folder.has('uv.lock') || 'build-system' in manifest)) !== false;
  const backend = textsOf(manifest, 'build-system', 'requires');
  const [files, declared] = [requirementFiles(folder), declaredRequirements(manifest, name)];
  const texts = [...declared, ...withIncludedFiles(folder, files).map((file) => folder.text(file))];
  return {
    requirements: [...files.flatMap((file) => ['-r', file]), ...declared],
    ...(texts.some((text) => /^\s*(--no-binary|\w[^#\n]*:\/\/)/m.test(text)) && { replacesReleases: true }),
    buildRequirements: isPackage ? (backend.length > 0 ? backend : ['setuptools']) : undefined,
    hasDynamicDependencies:
      textsOf(project, 'dynamic').includes('dependencies') ||
      (!('name' in project) && /install_requires\s*=(?!\s*(\[\s*\]|\(\s*\)))/.test(legacy)),
    name,
    version: textOf(project, 'version') ?? textOf(poetry, 'version'),
    scripts: Object.entries({ ...tableOf(poetry, 'scripts'), ...tableOf(project, 'scripts') }).flatMap(
      ([command, target]) => (typeof target === 'string' ? `${command}=${target}` : []),
    ),
  };
}

/** What pyproject.toml lists for the project and its tests, read here so that pip needs no build to learn it. */
function declaredRequirements(manifest: unknown, projectName: string | undefined): string[] {
  const extras = tableOf(manifest, 'project', 'optional-dependencies');
  const groups = tableOf(manifest, 'dependency-groups');
  const requirements = new Set(textsOf(manifest, 'project', 'dependencies'));
  const visited = new Set<unknown>();
  const normal = (name = ''): string => name.toLowerCase().replace(/[-_.]+/g, '-');

  // A stack of our own, as a chain of included groups can be longer than the call stack.
  const waiting: unknown[] = [];
  function add(list: unknown): void {
    if (!Array.isArray(list) || visited.has(list)) return;
    visited.add(list);
    for (const item of (list as unknown[]).toReversed()) if (!Array.isArray(item)) waiting.push(item);
  }

  const listsOf = (names: readonly string[]): unknown[] =>
    names.flatMap((name) => [valueAt(extras, name), valueAt(groups, name)]).filter(Array.isArray);
  const forTests = listsOf(TEST_GROUPS);
  for (const list of (forTests.length > 0 ? forTests : listsOf(DEVELOPMENT_GROUPS)).toReversed()) waiting.push(list);
  for (let item = waiting.pop(); item !== undefined; item = waiting.pop()) {
    const [, name, ownExtras = ''] = /^([\w.-]+)\s*\[(.*?)\]/.exec(textOf(item) ?? '') ?? [];
    if (Array.isArray(item)) add(item);
    else if (typeof item !== 'string') add(valueAt(groups, textOf(item, 'include-group') ?? ''));
    else if (name === undefined || normal(name) !== normal(projectName)) requirements.add(item);
    else for (const extra of ownExtras.split(',').toReversed()) waiting.push(valueAt(extras, extra.trim()) ?? []);
  }
  // A requirement starts with its name. Anything else would be an option of pip's.
  return [...requirements].filter((requirement) => /^\w/.test(requirement));
}
