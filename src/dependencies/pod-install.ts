// A pod has no store, so its dependencies are installed beside a copy of the project, into volumes that go with the pod.
import { join } from 'node:path';
import type { EngineContext } from '../engine/engine.js';
import { withProgress } from '../model/events.js';
import type { Listing } from '../model/workspace-files.js';
import type { PlanInputs, SandboxPlan } from '../sandbox/plan.js';
import type { SandboxSession } from '../sandbox/session.js';
import { inScratchFolder } from '../system/scratch.js';
import { InstallFailedError, progressOf, warningOrThrow } from './failure.js';
import { besidePath, dueInstallations, installedFolders } from './folders.js';
import { environmentFor, planInstall } from './install-plan.js';
import { projectReader } from './project-reader.js';
import { ignoresScripts, ownSteps, runScripts } from './scripts.js';
import { managerStep } from './steps.js';

/** The container that installs a task's dependencies. Undefined if there is nothing to install. */
export function planPodInstall(task: SandboxPlan, image: string, inputs: PlanInputs): SandboxPlan | undefined {
  const { environment } = task;
  if (dueInstallations(environment).length === 0 && environment.dependencies?.command === undefined) return undefined;
  const members = installedFolders(environment).filter(({ isOfMember }) => isOfMember);
  const volumes = task.volumes(image).map((volume) => {
    const member = members.find(({ targets }) => targets[0] === volume.target);
    return member ? { ...volume, target: besidePath(member) } : volume;
  });
  return planInstall(task, 'scripts', inputs, volumes);
}

/** `session` is that of the container which `planPodInstall` has planned. `deliver` is given the files that scripts generate. */
export async function installInPod(
  context: Omit<EngineContext, 'engine'> & { readonly inputs: PlanInputs },
  session: SandboxSession,
  task: SandboxPlan,
  deliver: (generated: Listing, fileFor: (hash: string) => string) => Promise<void>,
): Promise<void> {
  const { environment } = task;
  const project = projectReader(environment, context.caller);
  const installs = (environment.dependencies?.command === undefined ? dueInstallations(environment) : []).map((each) =>
    managerStep(each, 'install', { SCRIPTS: !ignoresScripts(task, each, project) }),
  );
  const request = {
    steps: [...installs, ...ownSteps(task, project)],
    beside: installedFolders(environment).filter(({ isOfMember }) => isOfMember),
    leftOut: new Set<string>(),
    project,
  };
  const outputOf = (error: unknown): string | undefined =>
    error instanceof InstallFailedError ? error.output : undefined;
  const diagnostic = await withProgress(context.emit, { ...progressOf(environment), outputOf }, () =>
    inScratchFolder(async (folder) => {
      const fileFor = (hash: string): string => join(folder, hash);
      const { failure, generated } = await runScripts(context, session, environmentFor(task, 'scripts'), {
        ...request,
        fileFor,
      });
      if (!failure) await deliver(generated, fileFor);
      return failure && warningOrThrow(environment, failure, { hasFixedMounts: true });
    }),
  );
  if (diagnostic) context.emit({ type: 'warning', diagnostic });
}
