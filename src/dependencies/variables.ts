import type { Variables } from '../ecosystems/ecosystem.js';
import { languageOf, managerOf } from '../ecosystems/index.js';
import { DEPENDENCIES_DIRECTORY, type Installation } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import { DOWNLOADS_DIRECTORY, installsAfresh } from './volumes.js';

/** Where an installation's manager keeps its downloads, or with none, the `install` setting's own command. */
export function cacheOf(environment: Environment, installation: Installation | undefined): string {
  const isShared = !installsAfresh(environment) || (installation && managerOf(installation).verifiesCache);
  return isShared ? DOWNLOADS_DIRECTORY : `${DEPENDENCIES_DIRECTORY}/cache`;
}

/** The variables that point a manager at the sandbox's own install. */
export function managerVariables(
  environment: Environment,
  installation: Installation,
  ofPackages: Readonly<Record<string, string>>,
): Variables {
  const buildsInProject = installation.buildsInProject === true || workspaceOf(environment).bringsBack === 'outputs';
  return managerOf(installation).variables({ cache: cacheOf(environment, installation), ofPackages, buildsInProject });
}

/** The folders that go in front of the image's PATH. */
export function dependencyPath({ dependencies }: Environment): string[] {
  return (dependencies?.installations ?? []).flatMap((installation) => languageOf(installation).path);
}
