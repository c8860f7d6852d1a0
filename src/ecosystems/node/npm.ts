import { join } from 'node:path';
import script from '../../../container/ecosystems/npm.sh?raw';
import type { Caller } from '../../system/caller.js';
import { readIfPresent } from '../../system/files.js';
import type { User, UserRegistries } from '../ecosystem.js';
import { withoutLogin } from '../settings-text.js';
import { packageAt, safeLines, type NodeManager } from './manager.js';

export const npm: NodeManager = {
  name: 'npm',
  programs: ['npm', 'npx'],
  precedence: 0,
  lockFiles: ['npm-shrinkwrap.json', 'package-lock.json'],
  markers: [],
  omitsRun: (name) => name === 'test',
  choose: ({ pin }) => ({ package: pin && packageAt('npm', pin) }),
  script,
  variables: () => ({}),
  verifiesCache: true,
  // Husky installs itself from `prepare`, under any manager.
  byProducts: /package-lock\.json$|\.husky\//,
  outdatedLock: /are in sync/,
  settingsFiles: { '.npmrc': safeLines },
  downloadExtras: () => [],
  downloadVariables: /^npm_config_registry$/i,
  registryVariables: /^npm_config_registry$/i,
  userRegistries,
};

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
export function npmRegistries(caller: Caller): Map<string, string> {
  const registries = [...npmSettings(caller)].filter(([key]) => /^(@[^:]+:)?registry$/.test(key));
  return new Map(registries.map(([key, value]) => [key, withoutLogin(value)]));
}

/** The settings are given as a file so that the project's own .npmrc wins, as it does on the host. */
function userRegistries({ caller, secrets }: User): UserRegistries {
  const registries = npmRegistries(caller);
  // A token of the user's that is one of the task's secrets is named by its variable, which holds the placeholder.
  const tokens = [...npmSettings(caller)].flatMap(([key, value]) => {
    const name = secrets.find((secret) => caller.variables[secret] === value);
    return name !== undefined && /^\/\/.*:_authToken$/.test(key) ? [[key, `\${${name}}`] as const] : [];
  });
  const npmrc = [...registries, ...tokens].map(([key, value]) => `${key}=${value}\n`).join('');
  return { files: npmrc ? [{ path: '.npmrc', content: npmrc }] : [], addresses: [...registries.values()] };
}
