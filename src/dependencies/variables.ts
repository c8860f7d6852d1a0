import type { Installation, Manager } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import { DEPENDENCIES_DIRECTORY, DOWNLOADS_DIRECTORY, installsAfresh, VENV_DIRECTORY } from './volumes.js';

const CARGO_HOME = `${DEPENDENCIES_DIRECTORY}/cargo`;

/** The managers that check cached packages against the lock file, so that no earlier run can have altered them. */
const VERIFY_THEIR_CACHE: readonly Manager[] = ['npm', 'pnpm', 'berry', 'go'];

/** Where a manager keeps its downloads. */
export function cacheOf(environment: Environment, manager: Manager | undefined): string {
  const isShared = !installsAfresh(environment) || (manager !== undefined && VERIFY_THEIR_CACHE.includes(manager));
  return isShared ? DOWNLOADS_DIRECTORY : `${DEPENDENCIES_DIRECTORY}/cache`;
}

/** The variables that point a manager at the sandbox's own install. `earlier` has those that packages have set. */
export function managerVariables(
  environment: Environment,
  { manager, usesProjectTarget }: Installation,
  earlier: Readonly<Record<string, string>>,
): Record<string, string | undefined> {
  const cache = cacheOf(environment, manager);
  switch (manager) {
    case 'pnpm':
      return {
        pnpm_config_store_dir: `${cache}/pnpm`,
        // npm warns of this spelling, so it is only for an image of an older lock, whose pnpm needs it.
        npm_config_store_dir: earlier.npm_config_store_dir && `${cache}/pnpm`,
        // pnpm goes by file times, which differed in the copy that it installed from.
        pnpm_config_verify_deps_before_run: 'false',
      };
    case 'berry':
      return {
        // Plug'n'Play keeps its install in files of the project, which the host shares.
        YARN_NODE_LINKER: 'node-modules',
        YARN_INSTALL_STATE_PATH: `${DEPENDENCIES_DIRECTORY}/yarn-state.gz`,
        YARN_GLOBAL_FOLDER: `${cache}/berry`,
        YARN_ENABLE_TELEMETRY: '0',
      };
    case 'uv':
    case 'poetry':
    case 'pip':
      return { VIRTUAL_ENV: VENV_DIRECTORY, UV_PROJECT_ENVIRONMENT: VENV_DIRECTORY };
    case 'go':
      return { GOMODCACHE: `${DEPENDENCIES_DIRECTORY}/go` };
    case 'cargo': {
      const usesOwnTarget = !usesProjectTarget && workspaceOf(environment).bringsBack !== 'outputs';
      return { CARGO_HOME, CARGO_TARGET_DIR: usesOwnTarget ? `${DEPENDENCIES_DIRECTORY}/target` : undefined };
    }
    default:
      return {};
  }
}

/** The folders that go in front of the image's PATH. */
export function dependencyPath({ dependencies }: Environment): string[] {
  return (dependencies?.installations ?? []).flatMap(({ manager, python }) =>
    python ? `${VENV_DIRECTORY}/bin` : manager === 'cargo' ? `${CARGO_HOME}/bin` : [],
  );
}
