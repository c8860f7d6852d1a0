import { DEPENDENCIES_DIRECTORY, dependencyFolders } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { planSandbox, type PlanInputs, type SandboxPlan } from '../sandbox/plan.js';
import { dependencyPath, managerVariables } from './variables.js';
import { DOWNLOADS_DIRECTORY, taskVolumes } from './volumes.js';

/** The plan of an environment's sandbox, with the volumes and variables of its dependencies. */
export function planWithDependencies(environment: Environment, inputs: PlanInputs): SandboxPlan {
  const { dependencies } = environment;
  if (!dependencies) return planSandbox(environment, inputs);
  return planSandbox(environment, inputs, {
    volumes: (image) => taskVolumes(environment, image, inputs),
    coveredFolders: dependencyFolders(dependencies),
    ownDirectories: [DEPENDENCIES_DIRECTORY, DOWNLOADS_DIRECTORY],
    variables: (ofPackages) =>
      dependencies.installations.map((each) => ['the install', managerVariables(environment, each, ofPackages)]),
    path: dependencyPath(environment),
  });
}
