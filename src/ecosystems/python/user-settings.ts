// The user's own settings for Python's package managers.

import { join } from 'node:path';
import type { Caller } from '../../system/caller.js';
import { readIfPresent } from '../../system/files.js';
import type { User, UserRegistries } from '../user-settings.js';

export const forPip = ({ caller }: User): UserRegistries => ({ variables: pipVariables(caller) });

/** uv reads none of pip's settings, so it is given pip's index unless the user has named one for it. */
export function forUv({ caller }: User): UserRegistries {
  return ['UV_DEFAULT_INDEX', 'UV_INDEX_URL'].some((name) => name in caller.variables)
    ? {}
    : { variables: { UV_DEFAULT_INDEX: pipVariables(caller).PIP_INDEX_URL } };
}

export function pipVariables({ variables, home }: Caller): Record<string, string> {
  const files = [
    ...(variables.XDG_CONFIG_DIRS || '/etc/xdg').split(':').map((folder) => join(folder, 'pip/pip.conf')),
    '/etc/pip.conf',
    '/Library/Application Support/pip/pip.conf',
    join(home, '.pip/pip.conf'),
    join(variables.XDG_CONFIG_HOME || join(home, '.config'), 'pip/pip.conf'),
    join(home, 'Library/Application Support/pip/pip.conf'),
    variables.PIP_CONFIG_FILE,
  ];
  const text = files.map(readIfPresent).join('\n');
  const entries = ['index-url', 'extra-index-url', 'trusted-host'].flatMap((key) => {
    const name = `PIP_${key.toUpperCase().replaceAll('-', '_')}`;
    const value = variables[name] ?? [...text.matchAll(new RegExp(`^${key}\\s*[=:]\\s*(\\S.*)$`, 'gm'))].at(-1)?.[1];
    return value ? [[name, value.trim()] as const] : [];
  });
  return Object.fromEntries(entries);
}
