import type { Environment } from '../model/environment.js';
import { settingValues } from '../settings/index.js';

/**
 * The environment of a task's install: the task's place, and of each setting what its descriptor gives an install.
 * Nothing else of the task's is passed on, so no new kind of grant can reach install scripts unasked.
 */
export function installEnvironment(
  task: Environment,
  purpose: 'download' | 'install',
  registrySecrets: Environment['secrets'],
  keepsVariable: (name: string, isInherited: boolean) => boolean,
): Environment {
  const { root, workdir, top, topdir, above, account, owner, images, dependencies, declared } = task;
  const install = { purpose, registrySecrets, keepsVariable };
  return {
    ...settingValues(({ field, inInstall }) =>
      inInstall === 'inherited' ? task[field] : inInstall(task[field], install),
    ),
    root,
    workdir,
    top,
    topdir,
    above,
    account,
    owner,
    images,
    dependencies,
    declared,
    withheld: [],
    warnings: [],
  };
}
