// Cargo's settings: what a sandbox takes of the user's, and what a step with the open network may see of a project's.

import { join } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import { readIfPresent } from '../../system/files.js';
import { pickKeys, type Table } from '../folder.js';
import { withoutLogin } from '../settings-text.js';
import type { User, UserRegistries } from '../user-settings.js';

export function onlyRegistries(text: string): string {
  const { source, registries } = parseToml(text);
  const each = (table: unknown, keys: RegExp): Table =>
    Object.fromEntries(Object.entries(table ?? {}).map(([key, value]) => [key, pickKeys(value, keys)]));
  return stringifyToml({ source: each(source, /^(registry|replace-with)$/), registries: each(registries, /^index$/) });
}

/** Cargo reads a `.cargo` in any folder above the project, and the root is above them all. */
export function userRegistries({ caller }: User): UserRegistries {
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
