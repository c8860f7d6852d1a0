// Carries out a plan: deps in order, lanes with their retries and timeouts, and watching. It asks `cache/` whether a
// task is needed and an executor to run its commands. This file runs one task after its deps, and `lane.ts` a lane.
import { plannedCall, type TaskCall } from '../model/plan.js';
import type { Task, TaskResult } from '../model/task.js';
import type { Output } from '../system/output.js';
import type { Stopper } from '../system/stopper.js';
import { Attempt } from './attempt.js';
import { checkCall } from './checks.js';
import type { RunContext } from './context.js';
import { offerShell } from './failure-shell.js';

/**
 * Runs the calls in order, up to the first that fails. `outputs` has the tasks whose output is to be kept, not shown.
 */
export async function runCalls(
  context: RunContext,
  calls: readonly TaskCall[],
  stopper: Stopper,
  outputs: ReadonlyMap<Task, Output> = new Map(),
): Promise<TaskResult[]> {
  const planned = calls.map((call) => plannedCall(context.plan, call));
  for (const call of planned)
    await checkCall(context, call, outputs.has(call.task) && !outputs.get(call.task)?.client?.terminal);

  const attempt = new Attempt(context, stopper, { announce: calls.length > 1, outputOf: (task) => outputs.get(task) });
  const results = await attempt.run(planned);
  await offerShell(context, [...attempt.unsuccessful][0], stopper);
  return results;
}
