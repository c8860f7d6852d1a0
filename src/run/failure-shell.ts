import { INTERACTIVE_SHELL } from '../model/executor.js';
import type { PlannedCall } from '../model/plan.js';
import type { Stopper } from '../system/stopper.js';
import type { RunContext } from './context.js';
import { SessionRuntime } from './session-runtime.js';

/** With `--shell-on-failure`, lets the user look around where a task has failed, with its variables. */
export async function offerShell(
  context: RunContext,
  failed: PlannedCall | undefined,
  stopper: Stopper,
): Promise<void> {
  if (!context.shellOnFailure || !failed) return;
  if (!context.hasTerminal) {
    return context.emit({
      type: 'warning',
      diagnostic: { message: '--shell-on-failure needs a terminal, so no shell is opened' },
    });
  }
  const environment = {
    ...failed.environment,
    interactive: { value: true, origin: { label: '--shell-on-failure' } },
  };
  const where = environment.sandbox.value ? 'in its container' : 'on the host';
  context.emit({
    type: 'notice',
    text: `\`${failed.task.name}\` failed; this shell is ${where}, and \`exit\` goes on`,
  });
  const runtime = new SessionRuntime(context, { ...failed, environment }, stopper);
  const directory = (await runtime.isDirectory(runtime.directory)) ? runtime.directory : environment.workdir;
  await runtime.run({ ...INTERACTIVE_SHELL, directory });
}
