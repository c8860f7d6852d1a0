// The hosts of the user's package registries, for an allow-list. No project's settings count.
import { spawnSync } from 'node:child_process';
import type { Caller } from '../system/caller.js';
import { remembered } from '../system/promises.js';
import { MANAGERS } from './index.js';
import { npmSettings } from './node/npm-settings.js';

const hostsOfCallers = new WeakMap<Caller, string[]>();

/** Each as `HOST:PORT`. */
export function registryHosts(caller: Caller): string[] {
  return remembered(hostsOfCallers, caller, () => {
    const texts = MANAGERS.flatMap((manager) => {
      const { addresses = [], variables } = manager.userRegistries({ caller, root: '/', secrets: [], packages: [] });
      const exported = Object.entries(caller.variables).filter(([name]) => manager.registryVariables?.test(name));
      return [...addresses, ...Object.values({ ...variables, ...Object.fromEntries(exported) })];
    });
    const addresses = [...texts, npmDefault(caller)].join(' ').match(/https?:\/\/[^\s,|]+/g) ?? [];
    const urls = addresses.filter((address) => URL.canParse(address)).map((address) => new URL(address));
    return [
      ...new Set(
        urls.map(({ hostname, port, protocol }) => `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`),
      ),
    ];
  });
}

/** The registry that npm uses when the user has named none. Of the managers, only npm is sure to be on the host. */
function npmDefault(caller: Caller): string {
  if (npmSettings(caller).has('registry')) return '';
  const args = ['config', 'get', 'registry', '--global', '--no-update-notifier'];
  return String(spawnSync('npm', args, { cwd: '/', env: caller.variables }).stdout);
}
