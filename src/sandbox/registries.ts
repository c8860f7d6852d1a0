import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import type { Recipe } from '../image/recipe.js';
import { isOnLoopback, withoutLogin } from '../image/user-network.js';
import { npmSettings, pipVariables } from '../image/user-tools.js';
import { LANGUAGE_OF, type Language } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import type { Share } from '../model/share.js';
import type { HostAddress } from '../network/addresses.js';
import type { Caller } from '../system/caller.js';
import { readIfPresent } from '../system/files.js';

/** The registries of the user's package managers, in the forms that a sandbox's managers read. Logins are left out. */
export interface Registries {
  readonly variables: Readonly<Record<string, string>>;
  /** Settings files, whose paths are absolute or start at the sandbox's home. */
  readonly files: readonly { readonly path: string; readonly content: string }[];
  /** The registries that listen on the host's loopback, which a container cannot otherwise reach. */
  readonly local: readonly HostAddress[];
  /** The registries that are folders on the host. */
  readonly folders: readonly { readonly path: string; readonly language: Language }[];
}

interface Settings {
  readonly variables?: Readonly<Record<string, string | undefined>>;
  readonly files?: Registries['files'];
  /** The registry addresses in `files`. `registriesFor` adds the ones in `variables`. */
  readonly addresses?: readonly string[];
}

const READERS: Readonly<Record<Language, (caller: Caller, root: string, secrets: readonly string[]) => Settings>> = {
  node,
  python,
  go,
  rust,
};

export function registriesFor(environment: Environment, recipe: Recipe, caller: Caller): Registries {
  const [{ root }, secrets] = [environment, [...environment.secrets.keys()]];
  const languages = environment.service ? [] : languagesOf(environment, recipe);
  const all = languages.map((language) => {
    const { variables = {}, files = [], addresses = [] } = READERS[language](caller, root, secrets);
    const given = Object.entries(variables).flatMap(([name, value]) =>
      value ? [[name, withoutLogin(value)] as const] : [],
    );
    const words = [...addresses, ...given.map(([, value]) => value)].flatMap((text) => text.split(/[\s,|]+/));
    return { language, given, files, words };
  });
  const local = all.flatMap(({ words }) => words.flatMap(loopbackServer));
  return {
    variables: Object.fromEntries(all.flatMap(({ given }) => given)),
    files: all.flatMap(({ files }) => files),
    local: [...new Map(local.map((server) => [server.port, server])).values()],
    folders: all.flatMap(({ language, words }) =>
      [...new Set(words.map((word) => word.replace(/^file:\/\/|(?<=.)\/+$/g, '')))]
        .filter((path) => isAbsolute(path) && existsSync(path))
        .map((path) => ({ path, language })),
    ),
  };
}

function loopbackServer(address: string): Registries['local'] {
  const bare = address.replace(/^sparse\+/, '');
  if (!isOnLoopback(bare) || !/^https?:/.test(bare) || !URL.canParse(bare)) return [];
  const { hostname, port, protocol } = new URL(bare);
  return [{ host: hostname.replace(/[[\]]/g, ''), port: Number(port || (protocol === 'https:' ? 443 : 80)) }];
}

function variablesMatching({ variables }: Caller, names: RegExp): Record<string, string | undefined> {
  return Object.fromEntries(Object.entries(variables).filter(([name]) => names.test(name)));
}

/** Node's registry settings, given as files so that the project's own .npmrc wins, as it does on the host. */
function node(caller: Caller, root: string, secrets: readonly string[]): Settings {
  const registries = new Map(
    [...npmSettings(caller)].flatMap(([key, value]) =>
      /^(@[^:]+:)?registry$/.test(key) ? [[key, withoutLogin(value)]] : [],
    ),
  );
  const own = /^npmRegistryServer:\s*["']?([^\s"']+)/m.exec(readIfPresent(join(caller.home, '.yarnrc.yml')))?.[1];
  const berry = own === undefined ? registries.get('registry') : withoutLogin(own);
  // A token of the user's that is one of the task's secrets is named by its variable, which holds the placeholder.
  const tokens = [...npmSettings(caller)].flatMap(([key, value]) => {
    const name = secrets.find((secret) => caller.variables[secret] === value);
    return name !== undefined && /^\/\/.*:_authToken$/.test(key) ? [[key, `\${${name}}`] as const] : [];
  });
  const npmrc = [...registries, ...tokens].map(([key, value]) => `${key}=${value}\n`).join('');
  const httpHosts = berry?.startsWith('http:') && URL.canParse(berry) ? [new URL(berry).hostname] : [];
  const yarnrc = berry && `${JSON.stringify({ npmRegistryServer: berry, unsafeHttpWhitelist: httpHosts })}\n`;
  // Bun needs a variable, as it does not look in the home directory when XDG_CONFIG_HOME is set. But the variable would
  // override the project's own files.
  const hasOwnSettings = ['.npmrc', 'bunfig.toml'].some((name) => readIfPresent(join(root, name)).includes('registry'));
  return {
    variables: {
      BUN_CONFIG_REGISTRY: hasOwnSettings ? undefined : registries.get('registry'),
      ...variablesMatching(
        caller,
        /^(npm_config_registry|yarn_npm_registry_server|yarn_registry|bun_config_registry)$/i,
      ),
    },
    files: [
      ...(npmrc ? [{ path: '.npmrc', content: npmrc }] : []),
      ...(yarnrc ? [{ path: '.yarnrc.yml', content: yarnrc }] : []),
    ],
    addresses: [...registries.values(), berry ?? ''],
  };
}

function python(caller: Caller): Settings {
  const own = variablesMatching(
    caller,
    /^(PIP_(FIND_LINKS|NO_INDEX)|UV_((DEFAULT_)?INDEX|(EXTRA_)?INDEX_URL|FIND_LINKS))$/,
  );
  const pip = pipVariables(caller);
  const hasUvIndex = Object.keys(own).some((name) => /^UV_(DEFAULT_INDEX|INDEX_URL)$/.test(name));
  return { variables: { ...pip, ...(!hasUvIndex && { UV_DEFAULT_INDEX: pip.PIP_INDEX_URL }), ...own } };
}

function go(caller: Caller): Settings {
  const names = /^(GO(NO)?(PROXY|SUMDB)|GOPRIVATE)$/;
  const { GOENV, XDG_CONFIG_HOME } = caller.variables;
  const folders = [XDG_CONFIG_HOME ?? join(caller.home, '.config'), join(caller.home, 'Library/Application Support')];
  const text = (GOENV ? [GOENV] : folders.map((folder) => join(folder, 'go/env'))).map(readIfPresent).join('\n');
  const saved = [...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, name = '', value]) => [name, value] as const);
  return {
    variables: {
      ...Object.fromEntries(saved.filter(([name]) => names.test(name))),
      ...variablesMatching(caller, names),
    },
  };
}

/** Cargo reads a `.cargo` in any folder above the project, and the root is above them all. */
function rust(caller: Caller): Settings {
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
  const variables = variablesMatching(caller, /^CARGO_REGISTRIES_\w+_INDEX$/);
  try {
    const { source, registries } = parseToml(readIfPresent(join(folder, 'config.toml')));
    const content = stringifyToml({ source: addressesIn(source), registries: addressesIn(registries) });
    return { variables, addresses, files: addresses.length > 0 ? [{ path: '/.cargo/config.toml', content }] : [] };
  } catch {
    // The user's own Cargo cannot read that file either, and tells them so.
    return { variables };
  }
}

/** Cargo reads its registry in every build. The other managers are done with theirs after the install. */
export function registryShares({ folders }: Registries): Share[] {
  return folders.flatMap(({ path, language }): Share[] =>
    language === 'rust' ? [{ source: path, target: path, writable: false, role: 'patch' }] : [],
  );
}

/** The languages whose package managers a sandbox has. What is in an image of the user's choice is not known. */
function languagesOf({ image, dependencies }: Environment, { packages }: Recipe): Language[] {
  const installed = dependencies?.installations.map(({ manager }) => LANGUAGE_OF[manager]) ?? [];
  return (['node', 'python', 'go', 'rust'] as const).filter(
    (language) => image !== undefined || installed.includes(language) || packages.some(({ name }) => name === language),
  );
}
