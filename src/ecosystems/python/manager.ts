// What the package managers of Python have in common.

import { DEPENDENCIES_DIRECTORY } from '../../model/dependencies.js';
import type { Manager, Variables } from '../ecosystem.js';
import type { Folder } from '../folder.js';

export interface PythonManager extends Manager {
  readonly lockFile: string;
  /** Whether pyproject.toml has settings that only this manager can follow. */
  isConfiguredIn(root: Folder): boolean;
  /** The command lines that install the project, or make a virtual environment for it. */
  readonly installCommand: RegExp;
}

export const VENV_DIRECTORY = `${DEPENDENCIES_DIRECTORY}/venv`;

/** What is the same for all managers. A task may call uv whichever of them has filled the environment. */
export const IN_VENV = {
  variables: (): Variables => ({ VIRTUAL_ENV: VENV_DIRECTORY, UV_PROJECT_ENVIRONMENT: VENV_DIRECTORY }),
  ownFolders: ['venv', 'python'],
  stateFile: undefined,
  updatesTree: false,
};
