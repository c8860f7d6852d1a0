import { basename, join } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import script from '../../../container/ecosystems/cargo.sh?raw';
import { DEPENDENCIES_DIRECTORY } from '../../model/dependencies.js';
import { readIfPresent } from '../../system/files.js';
import type { Manager, User, UserRegistries } from '../ecosystem.js';
import { pickKeys, type Table } from '../folder.js';
import { withoutLogin } from '../settings-text.js';

export const CARGO_HOME = `${DEPENDENCIES_DIRECTORY}/cargo`;

export const cargo: Manager = {
  name: 'cargo',
  programs: ['cargo'],
  script,
  variables: ({ buildsInProject }) => ({
    CARGO_HOME,
    CARGO_TARGET_DIR: buildsInProject ? undefined : `${DEPENDENCIES_DIRECTORY}/target`,
  }),
  verifiesCache: false,
  byProducts: /Cargo\.lock$/,
  outdatedLock: /--locked was passed/,
  settingsFiles: { '.cargo/config.toml': onlyRegistries },
  // Cargo reads every member's manifest, and finds a crate's targets by the names of its source files.
  downloadExtras: (_, projectFiles) =>
    projectFiles
      .filter((path) => path.endsWith('.rs') || basename(path) === 'Cargo.toml')
      .map((path) => [path, path.endsWith('.rs') ? '' : readIfPresent(path)]),
  downloadVariables: undefined,
  registryVariables: /^CARGO_REGISTRIES_\w+_INDEX$/,
  userRegistries,
};

function onlyRegistries(text: string): string {
  const { source, registries } = parseToml(text);
  const each = (table: unknown, keys: RegExp): Table =>
    Object.fromEntries(Object.entries(table ?? {}).map(([key, value]) => [key, pickKeys(value, keys)]));
  return stringifyToml({ source: each(source, /^(registry|replace-with)$/), registries: each(registries, /^index$/) });
}

/** Cargo reads a `.cargo` in any folder above the project, and the root is above them all. */
function userRegistries({ caller }: User): UserRegistries {
  const folder = caller.variables.CARGO_HOME ?? join(caller.home, '.cargo');
  const addresses: string[] = [];
  function addressesIn(section: unknown): object {
    const entries = Object.entries((section ?? {}) as Record<string, object>).map(([name, table]) => {
      const kept = Object.entries(table)
        .filter(([key]) => /^(index|registry|local-registry|directory|replace-with)$/.test(key))
        .map(([key, value]) => [key, withoutLogin(String(value))] as const);
      addresses.push(...kept.map(([, value]) => value));
      return [name, Object.fromEntries(kept)] as const;
    });
    return Object.fromEntries(entries);
  }
  try {
    const { source, registries } = parseToml(readIfPresent(join(folder, 'config.toml')));
    const content = stringifyToml({ source: addressesIn(source), registries: addressesIn(registries) });
    return { addresses, files: addresses.length > 0 ? [{ path: '/.cargo/config.toml', content }] : [] };
  } catch {
    // The user's own Cargo cannot read that file either, and tells them so.
    return {};
  }
}
