import { relative } from 'node:path';
import { TypesFolders } from '../dependencies/types/host-folders.js';
import { writeTypes } from '../dependencies/types/write.js';
import type { Environment } from '../model/environment.js';
import type { RunPlan } from '../model/plan.js';
import { planTasks, type PlanRequest } from '../project/plan.js';
import { printJson } from '../report/json.js';
import { plural } from '../report/text.js';
import { MountPoints } from '../sandbox/mount-points.js';
import { SandboxSession } from '../sandbox/session.js';
import { ExitStatus, RunnerError } from '../system/errors.js';
import { withProjectLock } from '../system/project-writes.js';
import { adHocTask } from './shared/ad-hoc-task.js';
import { approve } from './shared/approval.js';
import { execute } from './shared/execute.js';
import { readProject, type Invocation, type InvocationFlags } from './shared/invocation.js';
import { planRun } from './shared/plan.js';

/** The sandbox that `exec` would get, in which no command runs. */
const REQUEST: PlanRequest = {
  tasks: [adHocTask('types', { argv: ['true'], display: 'true' })],
  adHoc: { interactive: false, mayFailToInstall: false },
};

/** `runner types`. */
export async function giveTypes(flags: InvocationFlags): Promise<void> {
  const invocation = readProject({ ...flags, sandbox: true, 'no-services': true });
  const planned = planRun(invocation, REQUEST);
  const found = foldersOf(planned);
  if (found.obstacle() !== undefined) return reportObstacle(invocation, found);

  const { caller, emit } = invocation;
  const plan = await approve(invocation, planned, { kind: 'run', name: 'types' });
  // A dev server may have the ports, and the setting would have the types written twice.
  const environment = { ...environmentOf(plan), ports: [], types: undefined };
  const folders = foldersOf(plan);
  const packages = await execute(invocation, plan, async ({ executor }, stopper) => {
    const session = await executor.open(environment, stopper);
    if (!(session instanceof SandboxSession)) throw new Error('types come only from a sandbox');
    return stopper.race(writeTypes(folders, { caller, emit, environment, session }));
  });
  if (packages === undefined) return reportObstacle(invocation, folders);
  const text = `${shown(invocation, folders.first)} has the types of ${plural(packages, 'package')}`;
  report(invocation, folders, { status: 'written', packages }, text);
}

/** `runner types --remove`. It needs no engine. */
export async function removeTypes(flags: InvocationFlags): Promise<void> {
  const invocation = readProject(flags);
  const { project, caller } = invocation;
  // The install may have been turned off since the types were written.
  const settings = { install: { value: true, origin: { label: 'runner types' } } };
  const folders = foldersOf(planTasks({ project, caller, settings }, REQUEST));
  await withProjectLock(project.root, () => {
    if (folders.obstacle() !== undefined) return reportObstacle(invocation, folders);
    if (!folders.remove()) return report(invocation, folders, { status: 'absent' }, 'there are no types to remove');
    new MountPoints(caller).removeKept((path) => folders.installation.folders.includes(path));
    report(invocation, folders, { status: 'removed' }, `removed the types from ${shown(invocation, folders.first)}`);
  });
}

function environmentOf({ members: [member] }: RunPlan): Environment {
  if (!member) throw new Error('the plan has no task');
  return member.environment;
}

function foldersOf(plan: RunPlan): TypesFolders {
  const environment = environmentOf(plan);
  const [folders] = TypesFolders.of(environment);
  if (folders) return folders;
  const { install, root } = environment;
  if (install?.value === false)
    throw new RunnerError(ExitStatus.failure, 'the install is turned off, so the sandbox has no types to give', {
      location: install.origin.locate?.(),
    });
  throw new RunnerError(ExitStatus.failure, `runner installs no Node.js packages for ${root}, so there are no types`, {
    hint: 'For a project in a subfolder, pass -C FOLDER. For another language, run its language server with `runner exec`.',
  });
}

function reportObstacle(invocation: Invocation, folders: TypesFolders): void {
  const sign = shown(invocation, folders.obstacle() ?? folders.first);
  report(
    invocation,
    folders,
    { status: 'installed' },
    `the host has an install of its own (${sign}), which is left as it is`,
  );
}

const shown = ({ caller }: Invocation, path: string): string => relative(caller.directory, path);

function report(
  { flags, emit }: Invocation,
  { first }: TypesFolders,
  result: { readonly status: 'written' | 'removed' | 'absent' | 'installed'; readonly packages?: number },
  text: string,
): void {
  if (flags.json) printJson({ action: 'types', folder: first, ...result });
  else emit({ type: 'notice', text });
}
