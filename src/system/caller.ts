import { userInfo, type UserInfo } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';

export interface Account {
  readonly uid: number;
  readonly gid: number;
  /** The account's supplementary groups. */
  readonly groups?: readonly number[];
  readonly name: string;
  readonly home: string;
}

/** The person running runner. */
export interface Caller extends Account {
  readonly directory: string;
  readonly umask: number;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

let mask: number | undefined;

export function currentCaller(): Caller {
  const account = ownAccount();
  const home = [process.env.HOME, account?.homedir].find((path) => path !== undefined && isAbsolute(path));
  return {
    uid: process.getuid?.() ?? 1000,
    gid: process.getgid?.() ?? 1000,
    groups: process
      .getgroups?.()
      .filter((id) => id !== process.getgid?.())
      .sort((one, other) => one - other),
    name: account?.username ?? 'user',
    home: resolve(home ?? '/'),
    directory: process.cwd(),
    // The only way to read the umask. Deprecated for a race with other threads, but none is creating files yet.
    // eslint-disable-next-line @typescript-eslint/no-deprecated
    umask: (mask ??= process.umask()),
    variables: process.env,
  };
}

/** The current user's account, if there is one. CI containers often run as a uid that has no account. */
function ownAccount(): UserInfo<string> | undefined {
  try {
    return userInfo();
  } catch {
    return undefined;
  }
}

/** Where runner keeps what it remembers for a user, outside any project. */
export function stateFolder({ variables, home }: Caller): string {
  return ownFolderIn(variables.XDG_STATE_HOME, join(home, '.local/state'));
}

/** Where a user's own settings for runner belong. */
export function configFolder({ variables, home }: Caller): string {
  return ownFolderIn(variables.XDG_CONFIG_HOME, join(home, '.config'));
}

export function personalFile(caller: Caller): string {
  return join(configFolder(caller), 'config.toml');
}

/** Where runner keeps what can be deleted at no cost but time. */
export function cacheFolder({ variables, home }: Caller): string {
  return ownFolderIn(variables.XDG_CACHE_HOME, join(home, '.cache'));
}

function ownFolderIn(chosen: string | undefined, usual: string): string {
  return join(chosen && isAbsolute(chosen) ? chosen : usual, 'runner');
}

const OS_NAMES: Readonly<Record<string, string>> = { darwin: 'macos', win32: 'windows' };
const ARCH_NAMES: Readonly<Record<string, string>> = { x64: 'x86_64', arm64: 'aarch64', ia32: 'x86' };

export const HOST_PLATFORM: { readonly os: string; readonly arch: string } = {
  os: OS_NAMES[process.platform] ?? process.platform,
  arch: ARCH_NAMES[process.arch] ?? process.arch,
};
