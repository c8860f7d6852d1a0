import { secretValue, type Environment } from '../model/environment.js';
import { variableValues } from '../model/variables.js';
import type { Executor } from '../model/executor.js';
import { checkPatterns } from '../model/path-patterns.js';
import type { PlannedCall, PlannedTask } from '../model/plan.js';
import type { Task, TaskInput } from '../model/task.js';
import { settingsFor } from '../settings/index.js';
import { withServices } from '../settings/service.js';
import { SandboxError, UsageError } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import type { RunContext } from './context.js';

/**
 * Throws for whatever in a task's files and flags keeps it from running. `run`, `--dry-run`, `explain` and `validate`
 * all ask this, and so cannot disagree.
 */
export async function checkTask(executor: Executor, planned: PlannedTask, input?: TaskInput): Promise<void> {
  const { task, environment } = planned;
  task.verify?.(input);
  if (!environment.sandbox.value) refuseRestrictions(task, environment);
  checkDirectory(planned);
  checkPatterns([...(environment.inputs ?? []), ...environment.outputs, ...environment.hide]);
  await executor.check(environment);
}

/**
 * Runs `checkTask`, and checks what depends on who is running the task: a terminal, and the variables that it inherits.
 */
export async function checkCall(context: RunContext, call: PlannedCall, outputCaptured: boolean): Promise<void> {
  const { task, environment, input } = call;
  await checkTask(context.executor, call, input);
  if (environment.interactive?.value && (!context.hasTerminal || outputCaptured)) {
    throw new UsageError(`\`${task.name}\` is interactive, so it needs a terminal`, {
      location: environment.interactive.origin.locate?.(),
      hint: outputCaptured
        ? 'It cannot have one with --json, or in a parallel group.'
        : 'Run it with standard input and output on a terminal, or remove `interactive`.',
    });
  }
  for (const each of withServices(environment)) variableValues(each, context.caller);
  for (const name of environment.secrets.keys()) secretValue(environment, context.caller, name);
}

function checkDirectory({ task, environment, directory }: PlannedTask): void {
  const mounts = [environment.topdir, ...environment.patches.map(({ value }) => value.target)];
  if (!environment.sandbox.value || mounts.some((mount) => isWithin(mount, directory))) return;
  throw new SandboxError(
    `\`${task.name}\` runs in ${directory}, which is outside the project and so not in the sandbox`,
    {
      location: task.directory?.origin.locate?.(),
      hint: `Mount it with --patch ${directory}:rw, or under the task's \`patches\`.`,
    },
  );
}

/**
 * Throws if a host task has services or limits that only a sandbox can provide. A restriction is never quietly dropped.
 */
function refuseRestrictions({ name }: Task, environment: Environment): void {
  for (const { field, key, onHost } of settingsFor('onHost')) {
    const refusal = typeof onHost === 'function' && onHost(environment[field], environment);
    if (!refusal) continue;
    const { origin, escape, reason = `\`${key}\` cannot be enforced` } = refusal;
    throw new SandboxError(`\`${name}\` would run on the host, where ${reason}`, {
      location: origin.locate?.(),
      hint: `Run it with --sandbox, or set \`sandbox = true\`${escape ? `; or lift the limit with ${escape}` : ''}.`,
    });
  }
}
