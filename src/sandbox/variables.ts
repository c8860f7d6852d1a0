import type { Blueprint } from '../image/recipe.js';
import { certificateVariables, isOnLoopback, withoutLogin } from '../image/user-network.js';
import type { Caller } from '../model/environment.js';
import type { Sourced } from '../model/source.js';

export const STATE_DIRECTORY = '/state';

export const CERTIFICATES_FILE = '/etc/runner-certificates.pem';

/** How the user's machine reaches the network. */
export interface UserNetwork {
  readonly proxies: Readonly<Record<string, string>>;
  readonly certificates?: string;
}

export const XDG_DIRECTORIES = {
  XDG_CACHE_HOME: `${STATE_DIRECTORY}/cache`,
  XDG_CONFIG_HOME: `${STATE_DIRECTORY}/home`,
  XDG_DATA_HOME: `${STATE_DIRECTORY}/data`,
  XDG_STATE_HOME: `${STATE_DIRECTORY}/state`,
};

/** They describe the terminal that the task's output lands on. */
const TERMINAL_VARIABLES = ['TERM', 'COLORTERM', 'LS_COLORS', 'NO_COLOR'];

/** A caller with no home directory gets one; handing over `/` is not an option. */
export function sandboxHome({ home }: Caller): string {
  return home === '/' ? XDG_DIRECTORIES.XDG_CONFIG_HOME : home;
}

export function runtimeDirectory({ uid }: Caller): string {
  return `/run/user/${uid}`;
}

/** The caller's name, made safe for /etc/passwd. */
export function accountName({ name }: Caller): string {
  return name.replace(/[^\w.@-]/g, '_');
}

/** What every command gets, beneath the variables that its task declares. */
export function baselineVariables(
  { packages }: Blueprint,
  caller: Caller,
  network: UserNetwork,
): Map<string, Sourced<string>> {
  const own = {
    HOME: sandboxHome(caller),
    USER: accountName(caller),
    LOGNAME: accountName(caller),
    LANG: 'C.UTF-8',
    IS_SANDBOX: '1',
    XDG_RUNTIME_DIR: runtimeDirectory(caller),
    ...XDG_DIRECTORIES,
  };
  const layers: [string, Readonly<Record<string, string | undefined>>][] = [
    ['the sandbox', own],
    ['your network settings', networkVariables(network)],
    ['the terminal', Object.fromEntries(TERMINAL_VARIABLES.map((name) => [name, caller.variables[name]]))],
    ...packages.map(({ request, vars = {} }): [string, typeof vars] => [`the package ${request.value}`, vars]),
  ];
  const variables = new Map<string, Sourced<string>>();
  for (const [label, layer] of layers) {
    for (const [name, value] of Object.entries(layer)) {
      if (value !== undefined) variables.set(name, { value, origin: { label } });
    }
  }
  return variables;
}

/** A proxy's login stays outside, and so does a proxy on the host's loopback, which the container cannot reach. */
function networkVariables({ proxies, certificates }: UserNetwork): Record<string, string> {
  const reachable = Object.entries(proxies).filter(([name, address]) => /^no_/i.test(name) || !isOnLoopback(address));
  return {
    ...Object.fromEntries(reachable.map(([name, address]) => [name, withoutLogin(address)])),
    ...(certificates && certificateVariables(CERTIFICATES_FILE)),
  };
}
