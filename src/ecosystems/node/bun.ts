import { join } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import script from '../../../container/ecosystems/bun.sh?raw';
import { readIfPresent } from '../../system/files.js';
import { pickKeys } from '../folder.js';
import { foundIn } from '../toolchain.js';
import { packageAt, type NodeManager } from './manager.js';
import { npmRegistries } from './npm.js';

export const bun: NodeManager = {
  name: 'bun',
  programs: ['bun', 'bunx'],
  scriptPrograms: { bun: 'bun', bunx: 'bun' },
  precedence: 3,
  lockFiles: ['bun.lock', 'bun.lockb'],
  markers: ['bunfig.toml'],
  builtInTasks: ['test'],
  // `bun test` and `bun build` are bun's own commands, not the package's scripts.
  omitsRun: (name, isDefined) => name === 'test' && !isDefined,
  choose({ pin, origin }, root) {
    const version = pin ?? foundIn(root, '.bun-version', /\d\S*/.exec(root.text('.bun-version'))?.[0]);
    return { package: version ? packageAt('bun', version) : { value: 'bun', origin } };
  },
  script,
  variables: () => ({}),
  verifiesCache: false,
  byProducts: /bun\.lockb?$/,
  outdatedLock: /lockfile had changes/,
  settingsFiles: {
    'bunfig.toml': (text) =>
      stringifyToml({ install: pickKeys(parseToml(text).install, /^(registry|scopes|linker|peer)$/) }),
  },
  downloadExtras: () => [],
  downloadVariables: undefined,
  registryVariables: /^bun_config_registry$/i,
  userRegistries({ caller, root }) {
    // Bun needs a variable, as it does not look in the home directory when XDG_CONFIG_HOME is set. But the variable
    // would override the project's own files.
    const hasOwnSettings = ['.npmrc', 'bunfig.toml'].some((name) =>
      readIfPresent(join(root, name)).includes('registry'),
    );
    return { variables: { BUN_CONFIG_REGISTRY: hasOwnSettings ? undefined : npmRegistries(caller).get('registry') } };
  },
};
