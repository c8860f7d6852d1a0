// Cargo's settings: what a sandbox takes of the user's, and what a step with the open network may see of a project's.

import { join, resolve } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import type { Caller } from '../../system/caller.js';
import { isFile, readIfPresent } from '../../system/files.js';
import { pickKeys, tableOf, textOf, type Table } from '../folder.js';
import { readToml, withoutLogin } from '../settings-text.js';
import type { User, UserRegistries, UserRoute } from '../user-settings.js';

export function onlyRegistries(text: string): string {
  const { source, registries } = parseToml(text);
  const each = (table: unknown, keys: RegExp): Table =>
    Object.fromEntries(Object.entries(table ?? {}).map(([key, value]) => [key, pickKeys(value, keys)]));
  return stringifyToml({ source: each(source, /^(registry|replace-with)$/), registries: each(registries, /^index$/) });
}

const cargoHome = ({ variables, home }: Caller): string => variables.CARGO_HOME || join(home, '.cargo');

/** Cargo prefers the older name. */
function cargoSettings(caller: Caller): Table {
  const older = join(cargoHome(caller), 'config');
  return readToml(isFile(older) ? older : `${older}.toml`);
}

/** Cargo reads a `.cargo` in any folder above the project, and the root is above them all. */
export function userRegistries({ caller, secrets }: User): UserRegistries {
  const addresses: string[] = [];
  function addressesIn(section: unknown): object {
    const entries = Object.entries(tableOf(section)).map(([name, table]) => {
      const kept = Object.entries(tableOf(table))
        .filter(([key]) => /^(index|registry|local-registry|directory|replace-with)$/.test(key))
        .map(([key, value]) => [key, withoutLogin(String(value))] as const);
      addresses.push(...kept.map(([, value]) => value));
      return [name, Object.fromEntries(kept)] as const;
    });
    return Object.fromEntries(entries);
  }
  const { source, registries } = cargoSettings(caller);
  const content = stringifyToml({ source: addressesIn(source), registries: addressesIn(registries) });
  // Cargo sends a token only if a provider is named. This one is built in, and reads the secret's variable.
  const providers = secrets
    .filter((name) => /^CARGO_REGISTRIES_\w+_TOKEN$/.test(name))
    .map((name) => [name.replace(/TOKEN$/, 'CREDENTIAL_PROVIDER'), 'cargo:token'] as const);
  return {
    addresses,
    files: addresses.length > 0 ? [{ path: '/.cargo/config.toml', content }] : [],
    // A secret's host is reached over HTTP/1.1, and Cargo would ask one without TLS for an upgrade.
    variables: { ...Object.fromEntries(providers), ...(providers.length > 0 && { CARGO_HTTP_MULTIPLEXING: 'false' }) },
  };
}

export function cargoRoute(caller: Caller): UserRoute {
  const { http } = cargoSettings(caller);
  const { CARGO_HTTP_PROXY = textOf(http, 'proxy'), CARGO_HTTP_CAINFO = textOf(http, 'cainfo') } = caller.variables;
  const file = CARGO_HTTP_CAINFO && resolve(cargoHome(caller), '..', CARGO_HTTP_CAINFO);
  return { proxies: { CARGO_HTTP_PROXY }, authorities: [readIfPresent(file)] };
}
