import type { VolumeMount } from '../engine/container-spec.js';
import { LANGUAGE_OF, type Dependencies } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { rebase } from '../system/paths.js';
import type { PlanInputs, SandboxPlan } from '../sandbox/plan.js';
import { installEnvironment } from './install-environment.js';
import { planWithDependencies } from './plan.js';
import { registrySecrets } from './registry-secrets.js';
import { dependencyVolumes } from './volumes.js';

/** Where the volumes of a workspace's members are, while their node_modules are plain folders. */
export const MEMBERS_DIRECTORY = '/members';

export interface InstallPlan {
  readonly plan: SandboxPlan;
  /** The node_modules of the workspace's members, as the container sees them. */
  readonly members: readonly string[];
}

/** The container in which a task's dependencies are downloaded, with the open network, or installed, with the task's own. */
export function planInstall(
  task: Environment,
  dependencies: Dependencies,
  image: string,
  purpose: 'download' | 'install',
  inputs: PlanInputs,
): InstallPlan {
  const { own, covering, downloads } = dependencyVolumes(task, dependencies, image, inputs);
  const containerPath = (path: string): string => rebase(path, task.top, task.topdir);
  const members = dependencies.installations.flatMap(({ manager, folders }) =>
    LANGUAGE_OF[manager] === 'node' ? folders.slice(1).map(containerPath) : [],
  );
  const projectVolumes = covering.map((mount): VolumeMount =>
    members.includes(mount.target)
      ? { ...mount, target: `${MEMBERS_DIRECTORY}/${members.indexOf(mount.target)}` }
      : mount,
  );
  const volumes = [...own, downloads, ...(purpose === 'install' ? projectVolumes : [])];
  const isKept = (name: string): boolean =>
    purpose === 'download' ? ADDRESS_VARIABLE.test(name) : name !== 'NODE_ENV';
  const secrets = registrySecrets(planWithDependencies(task, inputs));
  const basePlan = planWithDependencies(installEnvironment(task, purpose, secrets, isKept), inputs);
  const plan: SandboxPlan = {
    ...basePlan,
    shares: basePlan.registries.folders.map(({ path }) => ({
      source: path,
      target: path,
      writable: false,
      role: 'patch',
    })),
    volumes: () => volumes,
    ownDirectories: volumes.map(({ target }) => target),
    isHelper: true,
  };
  return { plan, members };
}

/** Of the task's variables, the download step gets only addresses: others, such as NODE_OPTIONS, can hold code. */
const ADDRESS_VARIABLE =
  /^(npm_config_registry|yarn_npm_registry_server|(pip|uv)_\w*index(_url)?|go(no)?(proxy|sumdb)|goprivate)$/i;
