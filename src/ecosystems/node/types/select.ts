// Chooses which of an install's files and links the host gets, and where.
import { basename, dirname, join, resolve } from 'node:path';
import type { Installation } from '../../../model/dependencies.js';
import type { Diagnostic } from '../../../system/errors.js';
import { loadJsonc, loadSemver } from '../../../system/libraries.js';
import { listOf } from '../../../system/lists.js';
import type { InstalledFiles, ProjectReader, SelectedTypes } from '../../ecosystem.js';
import { tableOf, textOf, valueAt, type Table } from '../../folder.js';
import { dependenciesIn, packageFolders, packageIn, type Package } from '../packages.js';
import { DECLARATION, HIDDEN_FOLDERS } from './names.js';
import { declarationFrom, manifestFrom, markedVersion, tsconfigFrom } from './rewrite.js';

/** From a node_modules: the innermost package's folder, its name, and the rest. Prisma generates a package with a dot. */
const IN_PACKAGE = /^((?:.*\/node_modules\/)?((?:@[^/]+\/)?[^/.@][^/]*|\.prisma))(?:\/(.*))?$/;

/** npm builds a package that has anything called `*.gyp`, and some programs take a backslash for a slash. */
const UNSAFE_NAME = /\.gyp(\/|$)|[\\\p{C}]/iu;

/** The keys of a tsconfig file that has no options of its own. */
const EXTENDING_KEY = /^(extends|files|include|exclude|\$schema|display|docs|_\w+)$/;

interface Place {
  /** The path on the host, and that of its package. */
  readonly path: string;
  readonly root: string;
  readonly name: string;
  /** From the package's root, for which it is empty. */
  readonly inner: string;
}

export function selectTypes(found: InstalledFiles, installation: Installation, project: ProjectReader): SelectedTypes {
  const members = packageFolders(installation).map((folder) => packageIn(folder, project));
  const npmHasNoLock = installation.manager === 'npm' && !installation.hasLockFile;
  const written: (readonly [Place, Buffer])[] = [];
  const manifests = new Map<Place, Table>();
  for (const [path, content] of found.files) {
    const place = placeOf(installation, path);
    const rewritten = place?.inner ? rewrite(place, content) : undefined;
    if (!place || !rewritten) continue;
    written.push([place, rewritten]);
    if (place.inner === 'package.json' && npmHasNoLock) manifests.set(place, parse(content));
  }

  const typed = new Set(written.flatMap(([{ root, path }]) => (basename(path) === 'package.json' ? [] : root)));
  const mistaken = mistakenByNpm(manifests, members).filter(({ root }) => typed.has(root));
  for (const { root } of mistaken) typed.delete(root);

  const links = new Map<string, string>();
  const local = localPackages(members, installation);
  for (const [path, target] of found.links) {
    const [link, to] = [placeOf(installation, path), placeOf(installation, target)];
    if (link?.inner !== '') continue;
    if (to?.inner === '' && typed.has(to.root)) links.set(link.path, to.root);
    else if (local.has(`${link.name}\0${target}`)) links.set(link.path, target);
  }
  return {
    files: new Map(written.flatMap(([{ root, path }, content]) => (typed.has(root) ? [[path, content]] : []))),
    links,
    packages: typed.size,
    warnings: mistaken.length > 0 ? [leftOutWarning(mistaken)] : [],
  };
}

/** Undefined for a path that is in no package of the installation. */
function placeOf({ folders }: Installation, path: string): Place | undefined {
  const folder = folders.find((each) => path.startsWith(`${each}/`));
  if (folder === undefined) return undefined;
  const below = path.slice(folder.length + 1);
  const [first = ''] = below.split('/', 1);
  const top = first.startsWith('.') ? HIDDEN_FOLDERS.get(first) : first;
  if (top === undefined || UNSAFE_NAME.test(below)) return undefined;
  const renamed = top + below.slice(first.length);
  const [, root, name = '', inner = ''] = IN_PACKAGE.exec(renamed) ?? [];
  return root === undefined ? undefined : { path: `${folder}/${renamed}`, root: `${folder}/${root}`, name, inner };
}

function rewrite({ inner }: Place, content: Buffer): Buffer | undefined {
  if (DECLARATION.test(inner)) return declarationFrom(content);
  const name = basename(inner);
  // `require` falls back to index.json, and some file systems ignore case.
  if (!name.endsWith('.json') || (name !== 'package.json' && /^(index|package)\.json$/i.test(name))) return undefined;
  try {
    if (name === 'package.json') return toJson(manifestFrom(parse(content), dirname(inner)));
    const config = content.includes('"compilerOptions"') || content.includes('"extends"') ? parse(content) : {};
    const isTsconfig =
      valueAt(config, 'compilerOptions') !== undefined ||
      (valueAt(config, 'extends') !== undefined && Object.keys(config).every((key) => EXTENDING_KEY.test(key)));
    return isTsconfig ? toJson(tsconfigFrom(config, dirname(inner))) : undefined;
  } catch (error) {
    // The file is nested too deep to be a real one.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function parse(content: Buffer): Table {
  const text = content.toString().replace(/^\uFEFF/, '');
  try {
    return tableOf(JSON.parse(text));
  } catch {
    return tableOf(loadJsonc().parse(text));
  }
}

const toJson = (table: Table): Buffer => Buffer.from(`${JSON.stringify(table)}\n`);

/**
 * The links that may lead out of node_modules, each as its name and target: those that the project's own manifests ask
 * for. Any other could give a script of the project, or a generated one, the name of a package that editors load.
 */
function localPackages(members: readonly Package[], { localPaths }: Installation): Set<string> {
  const named = (name: string | undefined): string[] =>
    members.flatMap(({ folder, manifest }) => (textOf(manifest, 'name') === name ? folder : []));
  const pairs = members.flatMap(({ folder, manifest }) => [
    [textOf(manifest, 'name') ?? basename(folder), folder],
    ...dependenciesIn(manifest).flatMap(([name, range]) => {
      const [, protocol, rest = ''] = /^(\w+:)?(.*)$/s.exec(textOf(range) ?? '') ?? [];
      const path = resolve(folder, rest);
      if (protocol !== 'workspace:') return localPaths.includes(path) ? [[name, path]] : [];
      const atPath = rest.startsWith('.') && members.some((member) => member.folder === path) ? [path] : [];
      return [...atPath, ...named(rest.replace(/(.)@.*/s, '$1'))].map((target) => [name, target]);
    }),
    // pnpm links to the folder that a package is published from.
    [textOf(manifest, 'name'), join(folder, textOf(manifest, 'publishConfig', 'directory') ?? '.')],
  ]);
  return new Set(pairs.map((pair) => pair.join('\0')));
}

/** With no lock file, npm keeps whatever version satisfies a range, and `*` takes even a marked one. */
function mistakenByNpm(installed: ReadonlyMap<Place, Table>, members: readonly Package[]): Place[] {
  const wanted = [
    // Nothing installs what a package needs only for its own development.
    ...[...installed.values()].flatMap((manifest) => dependenciesIn({ ...manifest, devDependencies: undefined })),
    ...members.flatMap(({ manifest }) => dependenciesIn(manifest)),
  ];
  const ofProject = new Map(dependenciesIn(members[0]?.manifest ?? {}));
  return [...installed].flatMap(([place, manifest]) => {
    const accepts = (range: unknown): boolean =>
      typeof range === 'string' && (/^\*?$/.test(range) || loadSemver().satisfies(markedVersion(manifest), range));
    const ranges = ofProject.has(place.name)
      ? [ofProject.get(place.name)]
      : wanted.flatMap(([name, range]) => (name === place.name ? [range] : []));
    return ranges.some(accepts) ? place : [];
  });
}

function leftOutWarning(places: readonly Place[]): Diagnostic {
  const names = listOf([...new Set(places.map(({ name }) => name))].sort());
  return {
    message: `the types of ${names} are left out: with no lock file, \`npm install\` would take them for the packages`,
    hint: 'Make one with `runner exec -- npm install --package-lock-only`.',
  };
}
