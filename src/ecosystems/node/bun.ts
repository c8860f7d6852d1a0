import script from '../../../container/ecosystems/bun.sh?raw';
import { foundIn } from '../toolchain.js';
import { browserVariables } from './browser-tools.js';
import { packageAt, type NodeManager } from './manager.js';
import { safeBunfig } from './safe-settings.js';
import { forBun } from './user-settings.js';

export const bun: NodeManager = {
  name: 'bun',
  programs: ['bun', 'bunx'],
  scriptPrograms: { bun: 'bun', bunx: 'bun' },
  standalone: { bun: ['bun'], bunx: ['bun'] },
  precedence: 3,
  lockFiles: ['bun.lock', 'bun.lockb'],
  markers: ['bunfig.toml'],
  builtInTasks: ['test'],
  // `bun test` and `bun build` are bun's own commands, not the package's scripts.
  omitsRun: (name, isDefined) => name === 'test' && !isDefined,
  ownScripts: { root: ['*install', '*prepare'], member: ['*install', '*prepare'] },
  runWithHooks: ['bun', 'run'],
  choose({ pin, origin }, root) {
    const version = pin ?? foundIn(root, '.bun-version', /\d\S*/.exec(root.text('.bun-version'))?.[0]);
    return { package: version ? packageAt('bun', version) : { value: 'bun', origin } };
  },
  script,
  variables: browserVariables,
  ownFolders: ['bun'],
  stateFile: undefined,
  // Bun leaves the packages that a lock file no longer has.
  updatesTree: false,
  verifiesCache: false,
  byProducts: /bun\.lockb?$/,
  outdatedLock: /lockfile had changes/,
  settingsFiles: { 'bunfig.toml': safeBunfig },
  downloadExtras: () => [],
  downloadVariables: undefined,
  registryVariables: /^bun_config_registry$/i,
  userRegistries: forBun,
};
