import type { Purpose } from '../ecosystems/ecosystem.js';
import { LANGUAGES, MANAGERS } from '../ecosystems/index.js';
import type { VolumeMount } from '../engine/container-spec.js';
import type { Dependencies } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { rebase } from '../system/paths.js';
import type { PlanInputs, SandboxPlan } from '../sandbox/plan.js';
import { installEnvironment } from './install-environment.js';
import { planWithDependencies } from './plan.js';
import { registrySecrets } from './registry-secrets.js';
import { dependencyVolumes, packageFolders } from './volumes.js';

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
  purpose: Purpose,
  inputs: PlanInputs,
): InstallPlan {
  const { own, covering, downloads } = dependencyVolumes(task, dependencies, image, inputs);
  const containerPath = (path: string): string => rebase(path, task.top, task.topdir);
  const members = dependencies.installations.flatMap((each) => packageFolders(each).slice(1).map(containerPath));
  const projectVolumes = covering.map((mount): VolumeMount =>
    members.includes(mount.target)
      ? { ...mount, target: `${MEMBERS_DIRECTORY}/${members.indexOf(mount.target)}` }
      : mount,
  );
  const volumes = [...own, downloads, ...(purpose === 'install' ? projectVolumes : [])];
  const isKept = (name: string): boolean =>
    purpose === 'download'
      ? MANAGERS.some(({ downloadVariables }) => downloadVariables?.test(name))
      : !LANGUAGES.some(({ withheldVariables }) => withheldVariables.includes(name));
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
