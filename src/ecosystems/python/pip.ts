import script from '../../../container/ecosystems/pip.sh?raw';
import { IN_VENV, type PythonManager } from './manager.js';
import { forPip } from './user-settings.js';

export const pip: PythonManager = {
  name: 'pip',
  programs: ['pip', 'pip3'],
  standalone: { pip: [], pip3: [] },
  lockFile: 'requirements.txt',
  isConfiguredIn: () => false,
  // Installing one tool with pip is not installing the project.
  installCommand:
    /^(python[\d.]* -m venv|virtualenv)\b|^(python[\d.]* -m )?pip[\d.]* install\b.* (-[re]\b|--requirement|--editable|\.(\[|\s|$))/,
  script,
  ...IN_VENV,
  verifiesCache: false,
  byProducts: /(\.venv|__pycache__|[^/]*\.egg-info)\//,
  outdatedLock: undefined,
  settingsFiles: {},
  downloadExtras: () => [],
  downloadVariables: /^pip_\w*index(_url)?$/i,
  registryVariables: /^PIP_(FIND_LINKS|NO_INDEX)$/,
  userRegistries: forPip,
};
