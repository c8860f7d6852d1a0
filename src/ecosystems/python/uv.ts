import script from '../../../container/ecosystems/uv.sh?raw';
import { textsOf, valueAt, type Folder } from '../folder.js';
import { IN_VENV, type PythonManager } from './manager.js';
import { forUv } from './user-settings.js';

const settingOf = (folder: Folder, key: string): unknown => valueAt(folder.toml('pyproject.toml'), 'tool', 'uv', key);

export const uv: PythonManager = {
  name: 'uv',
  programs: ['uv', 'uvx'],
  standalone: { uv: ['uv'], uvx: ['uv'] },
  aliases: { 'pip:uv': 'uv' },
  lockFile: 'uv.lock',
  isConfiguredIn: (root) => Boolean(settingOf(root, 'workspace') ?? settingOf(root, 'sources')),
  installCommand: /^uv (sync|venv|pip (install|sync))\b/,
  script,
  ...IN_VENV,
  verifiesCache: false,
  byProducts: /uv\.lock$/,
  outdatedLock: undefined,
  hostRunFiles: ['uv.toml'],
  settingsFiles: { 'uv.toml': 'whole' },
  downloadExtras: () => [],
  downloadVariables: /^uv_\w*index(_url)?$/i,
  registryVariables: /^UV_((DEFAULT_)?INDEX|(EXTRA_)?INDEX_URL|FIND_LINKS)$/,
  userRegistries: forUv,
};

export function uvMembers(folder: Folder): string[] {
  const workspace = settingOf(folder, 'workspace');
  return [...textsOf(workspace, 'members'), ...textsOf(workspace, 'exclude').map((glob) => `!${glob}`)];
}
