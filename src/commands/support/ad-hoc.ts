import type { Environment } from '../../model/environment.js';
import { isWithin } from '../../model/paths.js';
import { NO_INPUT, type Task } from '../../model/task.js';
import type { Invocation } from './invocation.js';
import { launch, type LaunchFlags } from './launch.js';

export interface AdHocCommand {
  readonly name: string;
  readonly argv: readonly string[];
  readonly display: string;
  readonly interactive: boolean;
}

/** Runs a command that no file defines in the given environment, starting where the user is. */
export async function launchAdHoc(
  invocation: Invocation,
  command: AdHocCommand,
  environment: Environment,
  flags: LaunchFlags,
): Promise<void> {
  const { name, argv, display, interactive } = command;
  const origin = { label: `runner ${name}` };
  const task: Task = {
    name,
    summary: display,
    file: origin.label,
    origin,
    parameters: [],
    sandboxed: true,
    settings: {},
    steps: () => [{ kind: 'command', argv, display }],
  };
  await launch(invocation, task, NO_INPUT, flags, {
    ...environment,
    interactive: { value: interactive, origin },
    inheritCwd: { value: isWithin(environment.root, invocation.caller.directory), origin },
  });
}
