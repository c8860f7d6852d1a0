import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import type { Installation } from '../model/dependencies.js';
import { readIfPresent } from '../system/files.js';
import { loadYaml } from '../system/libraries.js';

/** The contents of the files that the download step gets, keyed by host path. */
export type DownloadFiles = ReadonlyMap<string, string | Buffer>;

type Table = Readonly<Record<string, unknown>>;

/** Settings that say where packages come from, or which. Any other might name a program to run. */
const NODE_SETTING =
  /^((@[^:]+:)?registry|\/\/.*:(_auth(Token)?|username|_password)|always-auth|npm(AuthToken|AuthIdent|AlwaysAuth)|strict-?ssl|legacy-peer-deps|auto-?install-?peers|(link|prefer)-?workspace-?packages|packages|catalogs?|overrides|(package|peerDependency)(Extensions|Rules)|supportedArchitectures|minimum-?release-?age\w*|patchedDependencies|npm(RegistryServer|Scopes|Registries|MinimalAgeGate)|unsafeHttpWhitelist|compressionLevel|enableGlobalCache)$/i;

/** A requirement by name, a file of them, or an index. Paths and addresses would have to be built. */
const PLAIN_REQUIREMENT =
  /^\s*([\w][^@/:]*(--hash.*)?|--hash.*|-[rcif]\s.*|--(requirement|constraint|(extra-)?index-url|find-links|trusted-host|pre)\b.*)$/;

export const isPlainRequirement = (line: string): boolean => PLAIN_REQUIREMENT.test(line.replace(/\s#.*/, ''));

/**
 * The files that the download step may see: the manifests, less any setting that could make a manager run code. Returns
 * undefined if the step cannot be made safe. `projectFiles` lists the whole project, as Cargo needs the names.
 */
export function downloadFiles(installation: Installation, projectFiles: readonly string[]): DownloadFiles | undefined {
  const { manager, manifests, hasLockFile, workspace } = installation;
  const files = new Map<string, string | Buffer>();
  try {
    if (manager === 'poetry' && !(hasLockFile && hasOnlyIndexPackages(join(workspace, 'poetry.lock'))))
      return undefined;
    for (const path of manager === 'cargo' ? projectFiles : []) {
      if (path.endsWith('.rs')) files.set(path, '');
      else if (basename(path) === 'Cargo.toml') files.set(path, readIfPresent(path));
    }
    for (const path of manifests) files.set(path, sanitizedManifest(path));
  } catch {
    // The install itself, which then follows at once, says best what is wrong with the file.
    return undefined;
  }
  return files;
}

function sanitizedManifest(path: string): string | Buffer {
  const [name, text] = [basename(path), readIfPresent(path)];
  const lines = (isKept: (line: string) => boolean): string =>
    text
      .split(/\r\n?|\n/)
      .filter(isKept)
      .join('\n');
  if (name === '.npmrc' || name === '.yarnrc')
    return lines((line) => NODE_SETTING.test(/^\s*"?([^\s="]*)/.exec(line)?.[1] ?? ''));
  // JSON is YAML too.
  if (name === '.yarnrc.yml' || name === 'pnpm-workspace.yaml')
    return JSON.stringify(pickKeys(loadYaml().parse(text), NODE_SETTING));
  if (name === 'bunfig.toml')
    return stringifyToml({ install: pickKeys(parseToml(text).install, /^(registry|scopes|linker|peer)$/) });
  if (name === 'config.toml' && basename(dirname(path)) === '.cargo') {
    const { source, registries } = parseToml(text);
    const each = (table: unknown, keys: RegExp): Table =>
      Object.fromEntries(Object.entries(table ?? {}).map(([key, value]) => [key, pickKeys(value, keys)]));
    return stringifyToml({
      source: each(source, /^(registry|replace-with)$/),
      registries: each(registries, /^index$/),
    });
  }
  if (name === 'setup.py' || name === 'poetry.toml') return '';
  return /\.(txt|in)$/.test(name) ? lines(isPlainRequirement) : readFileSync(path);
}

function pickKeys(table: unknown, keys: RegExp): Table {
  return Object.fromEntries(Object.entries(table ?? {}).filter(([key]) => keys.test(key)));
}

/** Poetry builds a package that comes from git, a folder or an address, whatever it is told. */
function hasOnlyIndexPackages(lockFile: string): boolean {
  const packages = (parseToml(readIfPresent(lockFile)).package ?? []) as { source?: { type?: string } }[];
  return packages.every(({ source }) => source === undefined || source.type === 'legacy');
}
