// The user's own settings for the package managers of Node.js, which all read npm's.

import { join } from 'node:path';
import type { Caller } from '../../system/caller.js';
import { readIfPresent } from '../../system/files.js';
import type { User, UserRegistries } from '../user-settings.js';
import { withoutLogin } from '../settings-text.js';

const NPM_NETWORK_KEY = /^((@[^:]+:)?registry|(https-)?proxy|noproxy|strict-ssl|cafile|\/\/.*|_auth(Token)?)$/;

/** The user's own npm settings for reaching registries. A project's .npmrc is not read: it could redirect a token. */
export function npmSettings({ variables, home }: Caller): Map<string, string> {
  const userFile = variables.npm_config_userconfig ?? variables.NPM_CONFIG_USERCONFIG ?? join(home, '.npmrc');
  const text = [join(process.execPath, '../../etc/npmrc'), '/etc/npmrc', userFile].map(readIfPresent).join('\n');
  const fromFiles = [...text.matchAll(/^\s*([^#;=\s]+)\s*=\s*"?(.*?)"?\s*$/gm)].map(
    ([, key = '', value = '']) =>
      [key, value.replace(/\$\{(\w+)\??\}/g, (_, name: string) => variables[name] ?? '')] as const,
  );
  const fromVariables = Object.entries(variables).flatMap(([name, value]) =>
    /^npm_config_/i.test(name) && value
      ? [
          [
            name
              .slice(11)
              .toLowerCase()
              .replace(/(?!^)_/g, '-'),
            value,
          ] as const,
        ]
      : [],
  );
  return new Map([...fromFiles, ...fromVariables].filter(([key]) => NPM_NETWORK_KEY.test(key)));
}

/** The user's default registry and those of scopes, by their keys in .npmrc. The other managers follow them too. */
function npmRegistries(caller: Caller): Map<string, string> {
  const registries = [...npmSettings(caller)].filter(([key]) => /^(@[^:]+:)?registry$/.test(key));
  return new Map(registries.map(([key, value]) => [key, withoutLogin(value)]));
}

/** The settings are given as a file so that the project's own .npmrc wins, as it does on the host. */
export function forNpm({ caller, secrets }: User): UserRegistries {
  const registries = npmRegistries(caller);
  // A token of the user's that is one of the task's secrets is named by its variable, which holds the placeholder.
  const tokens = [...npmSettings(caller)].flatMap(([key, value]) => {
    const name = secrets.find((secret) => caller.variables[secret] === value);
    return name !== undefined && /^\/\/.*:_authToken$/.test(key) ? [[key, `\${${name}}`] as const] : [];
  });
  const npmrc = [...registries, ...tokens].map(([key, value]) => `${key}=${value}\n`).join('');
  return { files: npmrc ? [{ path: '.npmrc', content: npmrc }] : [], addresses: [...registries.values()] };
}

/** pnpm reads the .npmrc that npm's settings make. */
export const forPnpm = (): UserRegistries => ({});

export const forYarn = (): UserRegistries => ({});

export function forBerry({ caller }: User): UserRegistries {
  const own = /^npmRegistryServer:\s*["']?([^\s"']+)/m.exec(readIfPresent(join(caller.home, '.yarnrc.yml')))?.[1];
  const server = own === undefined ? npmRegistries(caller).get('registry') : withoutLogin(own);
  if (!server) return {};
  const httpHosts = server.startsWith('http:') && URL.canParse(server) ? [new URL(server).hostname] : [];
  const content = `${JSON.stringify({ npmRegistryServer: server, unsafeHttpWhitelist: httpHosts })}\n`;
  return { files: [{ path: '.yarnrc.yml', content }], addresses: [server] };
}

export function forBun({ caller, root }: User): UserRegistries {
  // Bun needs a variable, as it does not look in the home directory when XDG_CONFIG_HOME is set. But the variable
  // would override the project's own files.
  const hasOwnSettings = ['.npmrc', 'bunfig.toml'].some((name) => readIfPresent(join(root, name)).includes('registry'));
  return { variables: { BUN_CONFIG_REGISTRY: hasOwnSettings ? undefined : npmRegistries(caller).get('registry') } };
}
