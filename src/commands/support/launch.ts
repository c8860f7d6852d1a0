import type { Environment } from '../../model/environment.js';
import type { Task, TaskInput } from '../../model/task.js';
import { CapturedOutput, printJson } from '../../report/json.js';
import { printable } from '../../report/text.js';
import { runTask } from '../../run/task.js';
import type { Invocation } from './invocation.js';

export interface LaunchFlags {
  readonly json: boolean;
  readonly 'dry-run': boolean;
}

/** Runs a task, or shows what that would do, and sets the exit status. */
export async function launch(
  invocation: Invocation,
  task: Task,
  input: TaskInput,
  flags: LaunchFlags,
  environment: Environment,
): Promise<void> {
  const commands = [...task.steps(input)].map((step) => (step.kind === 'print' ? `echo ${step.text}` : step.display));
  const document = {
    action: 'run_task',
    task: task.name,
    command: commands.join('\n'),
    sandbox: environment.sandbox.value,
  };
  if (flags['dry-run']) {
    if (flags.json) printJson({ ...document, dry_run: true });
    else for (const command of commands) process.stdout.write(`  $ ${printable(command)}\n`);
    return;
  }
  const output = flags.json ? new CapturedOutput() : undefined;
  const status = await invocation.execute((context, stopper) =>
    runTask({ ...context, environmentOf: () => environment }, { task, input, stopper, output }),
  );
  if (output) printJson({ ...document, exit_code: status, success: status === 0, ...output.text() });
  process.exitCode = status;
}
