import { userInfo, type UserInfo } from 'node:os';
import { isAbsolute, resolve } from 'node:path';
import type { Caller } from '../model/environment.js';

export function currentCaller(): Caller {
  const account = ownAccount();
  const home = [process.env.HOME, account?.homedir].find((path) => path !== undefined && isAbsolute(path));
  return {
    uid: process.getuid?.() ?? 1000,
    gid: process.getgid?.() ?? 1000,
    name: account?.username ?? 'user',
    home: resolve(home ?? '/'),
    directory: process.cwd(),
    variables: process.env,
  };
}

/** CI containers often run as a uid that has no account. */
function ownAccount(): UserInfo<string> | undefined {
  try {
    return userInfo();
  } catch {
    return undefined;
  }
}
