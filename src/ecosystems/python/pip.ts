import { join } from 'node:path';
import script from '../../../container/ecosystems/pip.sh?raw';
import type { Caller } from '../../system/caller.js';
import { readIfPresent } from '../../system/files.js';
import { venvVariables, type PythonManager } from './manager.js';

export const pip: PythonManager = {
  name: 'pip',
  programs: ['pip', 'pip3'],
  lockFile: 'requirements.txt',
  isConfiguredIn: () => false,
  // Installing one tool with pip is not installing the project.
  installCommand:
    /^(python[\d.]* -m venv|virtualenv)\b|^(python[\d.]* -m )?pip[\d.]* install\b.* (-[re]\b|--requirement|--editable|\.(\[|\s|$))/,
  script,
  variables: venvVariables,
  verifiesCache: false,
  byProducts: /(\.venv|__pycache__|[^/]*\.egg-info)\//,
  outdatedLock: undefined,
  settingsFiles: {},
  downloadExtras: () => [],
  downloadVariables: /^pip_\w*index(_url)?$/i,
  registryVariables: /^PIP_(FIND_LINKS|NO_INDEX)$/,
  userRegistries: ({ caller }) => ({ variables: pipVariables(caller) }),
};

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
