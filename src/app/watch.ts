import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { filesOutside, readInProject } from '../cache/input-files.js';
import { bindArguments, type GivenArguments } from '../model/arguments.js';
import type { Environment } from '../model/environment.js';
import { callsFor } from '../model/plan.js';
import { findTask, type Project } from '../model/project.js';
import { bareName, failureOf, type Task } from '../model/task.js';
import type { HashMemo } from '../model/workspace-files.js';
import { loadProject } from '../project/load.js';
import { Reporter } from '../report/reporter.js';
import { runKillable } from '../run/killable.js';
import { tasksOf } from '../run/lane-plan.js';
import { runCalls } from '../run/run.js';
import type { RunFiles } from '../run/watch/changes.js';
import type { TaskFiles } from '../run/watch/ignore-rules.js';
import { WatchLoop } from '../run/watch/loop.js';
import { errorsOf, RunnerError, UsageError } from '../system/errors.js';
import { realPathOf } from '../system/files.js';
import { isWithin } from '../system/paths.js';
import { withStopper } from '../system/signals.js';
import { Stopped, type Stopper } from '../system/stopper.js';
import type { Target } from '../trust/assessment.js';
import { TrustFlag } from '../trust/trust-flag.js';
import { HostFiles } from '../workspace/host-files.js';
import { laneWork, planNamedLane } from './run-lane.js';
import type { NamedTask } from './run.js';
import { approve } from './shared/approval.js';
import { execute, type Work } from './shared/execute.js';
import { keepSetsBetweenRuns } from '../services/shared-set.js';
import { Invocation, type InvocationFlags } from './shared/invocation.js';
import { planRun } from './shared/plan.js';

const CLEAR_SCREEN = '\x1b[2J\x1b[H';

interface WatchFlags extends InvocationFlags {
  readonly lane: boolean;
  readonly path?: string;
  readonly ext?: string;
  readonly debounce: number;
  readonly clear: boolean;
}

interface WatchedName {
  /** The name of a task, or with `--lane` of a lane. */
  readonly name: string;
  readonly given: GivenArguments;
  readonly trailing: readonly string[];
}

/** What one run of a watch does. */
interface Round {
  readonly subject: Pick<Target, 'kind' | 'name'>;
  readonly tasks: readonly Task[];
  readonly work: Work<unknown>;
}

/** The flags cannot be read without the task, which may have arguments of its own. */
export function readWatchedTask(name: string | undefined): NamedTask {
  const project = loadProject(process.cwd());
  return { project, task: name === undefined ? undefined : project.tasks.lookUp(name) };
}

/** `runner watch`. */
export async function watchProject(project: Project, target: WatchedName, flags: WatchFlags): Promise<void> {
  const path = realPathOf(resolve(flags.path ?? project.root));
  if (!existsSync(path)) throw new UsageError(`there is nothing to watch at ${path}`);
  if (flags.lane && target.trailing.length > 0) throw new UsageError('a lane takes no arguments after `--`');
  // A wrong name or flag is reported now. Later, a file may be half edited, and the watch goes on.
  roundOf(new Invocation({ ...project, warnings: [] }, flags), target, flags.lane);

  const { emit } = new Reporter(flags);
  keepSetsBetweenRuns();
  const memo: HashMemo = new Map();
  const trust = new TrustFlag(flags.trust);
  async function runOnce(stopper: Stopper, include: (files: RunFiles) => void): Promise<void> {
    if (flags.clear && process.stderr.isTTY) process.stderr.write(CLEAR_SCREEN);
    try {
      const invocation = new Invocation(loadProject(process.cwd()), { ...flags, unattended: true }, trust);
      const { tasks, work, subject } = roundOf(invocation, target, flags.lane);
      const planned = planRun(invocation, { tasks });
      const environments = planned.members.map(({ environment }) => environment);
      include(await watchedFiles(environments, path, memo));
      const plan = await approve(invocation, planned, subject);
      await execute(invocation, plan, (context) => runKillable(context, stopper, work), stopper);
    } catch (error) {
      stopper.throwIfStopped();
      if (error instanceof Stopped || !(error instanceof RunnerError)) throw error;
      emit({ type: 'error', diagnostic: error });
    }
  }

  const extensions = flags.ext?.split(',').flatMap((extension) => extension.trim().replace(/^\.+/, '') || []);
  const loop = new WatchLoop({ root: project.root, path, extensions, debounce: flags.debounce, emit, runOnce });
  await withStopper((stopper) => loop.run(stopper));
}

function roundOf(invocation: Invocation, { name, given, trailing }: WatchedName, isLane: boolean): Round {
  if (isLane) {
    const lane = planNamedLane(invocation, name);
    return { tasks: tasksOf(lane), subject: { kind: 'lane', name }, work: laneWork(invocation, lane) };
  }
  const task = findTask(invocation.project, name);
  const calls = callsFor(invocation.project.tasks, task, { named: bindArguments(task, given), trailing });
  const work: Work<void> = async (context, stopper) => {
    const last = (await runCalls(context, calls, stopper)).at(-1);
    if (last && last.status !== 0) throw last.error ?? new RunnerError(last.status, failureOf(last));
  };
  return { tasks: calls.map((call) => call.task), subject: { kind: 'run', name: bareName(task) }, work };
}

/** What the cache would read for the tasks of a watch: their patterns, and what links below `watched` lead to. */
async function watchedFiles(environments: readonly Environment[], watched: string, memo: HashMemo): Promise<RunFiles> {
  const tasks: TaskFiles[] = [];
  const outside = new Set<string>();
  for (const environment of environments) {
    const { root } = environment;
    const [inputs = [], outputs = []] = [environment.inputs ?? [], environment.outputs].map((patterns) =>
      patterns.map(({ value }) => value),
    );
    if (inputs.length + outputs.length > 0) tasks.push({ inputs, outputs });
    // The run itself reports inputs that cannot be read.
    await errorsOf(async () => {
      const { globLists, outwardLinks } = await readInProject(new HostFiles(root), environment, 'inputs', memo);
      for (const globs of globLists.slice(1)) tasks.push({ inputs: globs, outputs: [] });
      const links = outwardLinks.filter(({ path }) => isWithin(watched, join(root, path)));
      for (const path of filesOutside(root, links)) outside.add(path);
    });
  }
  return { tasks, outside: [...outside] };
}
