import { join } from 'node:path';
import { parse as parseToml } from 'smol-toml';
import script from '../../../container/ecosystems/poetry.sh?raw';
import { readIfPresent } from '../../system/files.js';
import { valueAt } from '../folder.js';
import { IN_VENV, type PythonManager } from './manager.js';

export const poetry: PythonManager = {
  name: 'poetry',
  programs: ['poetry'],
  standalone: { poetry: ['poetry'] },
  aliases: { 'pip:poetry': 'poetry' },
  lockFile: 'poetry.lock',
  isConfiguredIn: (root) => Boolean(valueAt(root.toml('pyproject.toml'), 'tool', 'poetry', 'dependencies')),
  installCommand: /^poetry (install|sync)\b/,
  script,
  ...IN_VENV,
  verifiesCache: false,
  byProducts: /poetry\.lock$/,
  outdatedLock: /changed significantly/,
  settingsFiles: { 'poetry.toml': () => '' },
  downloadExtras: ({ hasLockFile, workspace }) =>
    hasLockFile && hasOnlyIndexPackages(join(workspace, 'poetry.lock')) ? [] : undefined,
  downloadVariables: undefined,
  registryVariables: undefined,
  userRegistries: () => ({}),
};

/** Poetry builds a package that comes from git, a folder or an address, whatever it is told. */
function hasOnlyIndexPackages(lockFile: string): boolean {
  const packages = (parseToml(readIfPresent(lockFile)).package ?? []) as { source?: { type?: string } }[];
  return packages.every(({ source }) => source === undefined || source.type === 'legacy');
}
