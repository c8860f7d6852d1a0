import script from '../../../container/ecosystems/npm.sh?raw';
import { browserVariables } from './browser-tools.js';
import { packageAt, type NodeManager } from './manager.js';
import { safeLines } from './safe-settings.js';
import { forNpm } from './user-settings.js';
import { npmWithin } from './version.js';

export const npm: NodeManager = {
  name: 'npm',
  programs: ['npm', 'npx'],
  standalone: { npm: [], npx: [] },
  precedence: 0,
  lockFiles: ['npm-shrinkwrap.json', 'package-lock.json'],
  markers: [],
  omitsRun: (name) => name === 'test',
  ownScripts: { root: ['*install', 'prepublish', '*prepare'], member: ['*prepare', '*install'] },
  runWithHooks: ['npm', 'run'],
  linksFolders: true,
  choose({ pin, allowed, detection }) {
    const version = pin ?? npmWithin(allowed, detection);
    return { package: version && packageAt('npm', version) };
  },
  script,
  variables: browserVariables,
  ownFolders: [],
  stateFile: '.package-lock.json',
  updatesTree: true,
  verifiesCache: true,
  // Husky installs itself from `prepare`, under any manager.
  byProducts: /package-lock\.json$|\.husky\//,
  outdatedLock: /are in sync/,
  settingsFiles: { '.npmrc': safeLines },
  downloadExtras: () => [],
  downloadVariables: /^npm_config_registry$/i,
  registryVariables: /^npm_config_registry$/i,
  userRegistries: forNpm,
};
