import { join } from 'node:path';
import script from '../../../container/ecosystems/bundler.sh?raw';
import { DEPENDENCIES_DIRECTORY } from '../../model/dependencies.js';
import type { Manager } from '../ecosystem.js';
import { readYaml, withoutLogin } from '../settings-text.js';
import type { User, UserRegistries } from '../user-settings.js';

export const GEMS_DIRECTORY = `${DEPENDENCIES_DIRECTORY}/gems`;

export const bundler: Manager = {
  name: 'bundler',
  programs: ['bundle'],
  script,
  variables: () => ({ BUNDLE_PATH: GEMS_DIRECTORY, GEM_HOME: `${GEMS_DIRECTORY}/home` }),
  ownFolders: ['gems'],
  stateFile: undefined,
  updatesTree: false,
  verifiesCache: false,
  byProducts: /Gemfile\.lock$|\.bundle\/config$/,
  outdatedLock: /(frozen|deployment) mode/,
  settingsFiles: { '.bundle/config': () => '' },
  // Bundler does nothing without running the Gemfile.
  downloadExtras: () => undefined,
  downloadVariables: undefined,
  registryVariables: undefined,
  userRegistries,
};

/** The user's mirrors. Those in variables go into the file too, as a shell drops a name with an address in it. */
function userRegistries({ caller: { variables, home } }: User): UserRegistries {
  const file = variables.BUNDLE_USER_CONFIG || join(variables.BUNDLE_USER_HOME || join(home, '.bundle'), 'config');
  const mirrors = Object.entries({ ...readYaml(file), ...variables }).flatMap(([name, value]) =>
    name.startsWith('BUNDLE_MIRROR__') && typeof value === 'string'
      ? [[withoutLogin(name), withoutLogin(value)] as const]
      : [],
  );
  const content = `---\n${mirrors.map(([name, value]) => `${name}: ${JSON.stringify(value)}\n`).join('')}`;
  return {
    files: mirrors.length > 0 ? [{ path: '.bundle/config', content }] : [],
    addresses: mirrors.map(([, value]) => value),
  };
}
