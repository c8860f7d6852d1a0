import { variableValues, type Caller, type Environment } from '../model/environment.js';
import { ExitStatus, RunnerError, UsageError } from '../model/errors.js';
import type { Output } from '../model/executor.js';
import type { Stopper } from '../model/stopper.js';
import type { Task, TaskInput } from '../model/task.js';
import type { RunContext } from './context.js';

export interface TaskRun {
  readonly task: Task;
  readonly input: TaskInput;
  readonly stopper: Stopper;
  readonly output?: Output;
}

export function startDirectory(environment: Environment, caller: Caller): string {
  return environment.inheritCwd?.value ? caller.directory : environment.root;
}

/** Resolves with the task's exit status. Throws `Stopped` if it was told to stop, whatever it then returned. */
export async function runTask(context: RunContext, { task, input, stopper, output }: TaskRun): Promise<number> {
  const environment = context.environmentOf(task);
  const interactive = environment.interactive?.value ?? false;
  refuseUnsupported(environment);
  if (interactive && (!context.hasTerminal || output)) {
    throw new UsageError(`\`${task.name}\` is interactive, so it needs a terminal`, {
      location: environment.interactive?.origin.locate?.(),
      hint: 'Run it with standard input and output on a terminal, or remove `interactive`.',
    });
  }
  const variables = variableValues(environment, context.caller);
  const directory = startDirectory(environment, context.caller);

  for (const step of task.steps(input)) {
    if (step.kind === 'print') {
      (output ?? process).stdout.write(`${step.text}\n`);
      continue;
    }
    const session = await context.executor.open(environment, stopper);
    stopper.throwIfStopped();
    const status = await session.run({ argv: step.argv, directory, variables, interactive, output }, stopper);
    if (interactive) stopper.forgiveInterrupt();
    stopper.throwIfStopped();
    if (status !== 0) return status;
  }
  return 0;
}

function refuseUnsupported({ unsupported }: Environment): void {
  const [key] = unsupported ?? [];
  if (!key) return;
  throw new RunnerError(ExitStatus.sandbox, `this version of runner does not support \`${key.value}\``, {
    location: key.origin.locate?.(),
    hint: 'Remove the key to run the task without it.',
  });
}
