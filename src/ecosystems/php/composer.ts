import { existsSync } from 'node:fs';
import { join } from 'node:path';
import script from '../../../container/ecosystems/composer.sh?raw';
import type { Manager } from '../ecosystem.js';
import { pickKeys, textOf } from '../folder.js';
import { configHome, readYaml, withoutLogin } from '../settings-text.js';
import type { User, UserRegistries } from '../user-settings.js';

export const composer: Manager = {
  name: 'composer',
  programs: ['composer'],
  standalone: { composer: ['composer-tools'] },
  script,
  variables: () => ({}),
  ownFolders: [],
  stateFile: 'composer/installed.json',
  updatesTree: false,
  verifiesCache: false,
  byProducts: /composer\.lock$/,
  outdatedLock: /Required (\(in require-dev\) )?package "\S+" is (not present )?in the lock file/,
  settingsFiles: { 'auth.json': 'whole' },
  downloadExtras: () => [],
  downloadVariables: undefined,
  registryVariables: undefined,
  userRegistries,
};

/** The repositories in the user's own config.json, which is where a mirror is set. */
function userRegistries({ caller }: User): UserRegistries {
  const homes = [join(configHome(caller), 'composer'), join(caller.home, '.composer')];
  const home = caller.variables.COMPOSER_HOME || homes.find((folder) => existsSync(folder));
  const { repositories, config } = home ? readYaml(join(home, 'config.json')) : {};
  if (typeof repositories !== 'object' || repositories === null) return {};
  // A repository's `options` may hold a login.
  const text = JSON.stringify({ repositories, config: pickKeys(config, /^secure-http$/) }, (key, value: unknown) => {
    if (key === 'options') return undefined;
    return typeof value === 'string' ? withoutLogin(value) : value;
  });
  const addresses = Object.values(repositories).map((each) => withoutLogin(textOf(each, 'url') ?? ''));
  return {
    files: [{ path: '.composer/config.json', content: text }],
    addresses: addresses.filter((address) => /^https?:/.test(address)),
  };
}
