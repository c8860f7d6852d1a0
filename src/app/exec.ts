import { defaultInput } from '../model/arguments.js';
import { shellCommand } from '../model/executor.js';
import { findTask } from '../model/project.js';
import type { TaskCommand } from '../model/task-runtime.js';
import type { Task } from '../model/task.js';
import { quoteAll } from '../system/shell-quoting.js';
import { runTask } from './run.js';
import { adHocTask } from './shared/ad-hoc-task.js';
import { readProject, type Invocation, type Outcome, type RunFlags } from './shared/invocation.js';

/** `runner exec`. */
export function execCommand(argv: readonly string[], flags: RunFlags): Promise<Outcome> {
  return runAdHoc(readProject(flags), 'exec', { argv, display: quoteAll(argv) }, undefined, flags);
}

/** `runner shell`, in the environment of the named task or else the project's default one. */
export function openShell(taskName: string | undefined, flags: RunFlags): Promise<Outcome> {
  const invocation = readProject({ ...flags, sandbox: flags.sandbox === true || !flags.host });
  const environmentTask = taskName === undefined ? undefined : findTask(invocation.project, taskName);
  const command = shellCommand(invocation.project.personal.shell.program?.value);
  return runAdHoc(invocation, 'shell', command, environmentTask, flags);
}

/** Runs a command that no file defines, as a task of its own. Its exit status is all that there is to report to CI. */
function runAdHoc(
  invocation: Invocation,
  name: 'exec' | 'shell',
  command: TaskCommand,
  environmentTask: Task | undefined,
  flags: RunFlags,
): Promise<Outcome> {
  const task = adHocTask(name, command);
  // A shell is a good place in which to mend a failed install.
  const adHoc = {
    environmentTask,
    argv: name === 'exec' ? command.argv : undefined,
    interactive: invocation.hasTerminal && !flags.json && !flags.cluster,
    mayFailToInstall: name === 'shell',
    isShell: name === 'shell',
  };
  return runTask(invocation, { task, input: defaultInput(task) }, flags, undefined, adHoc);
}
