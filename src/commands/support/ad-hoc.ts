import type { Environment } from '../../model/environment.js';
import { isWithin } from '../../model/paths.js';
import type { TaskCommand } from '../../model/place.js';
import type { Task } from '../../model/task.js';
import type { Invocation } from './invocation.js';
import { launch, type LaunchFlags } from './launch.js';

export interface AdHocCommand extends TaskCommand {
  readonly name: string;
  readonly interactive: boolean;
}

/** Runs a command that no file defines in the given environment, starting where the user is. */
export async function launchAdHoc(
  invocation: Invocation,
  command: AdHocCommand,
  environment: Environment,
  flags: LaunchFlags,
): Promise<void> {
  const { name, display, interactive } = command;
  const origin = { label: `runner ${name}` };
  const task: Task = {
    id: `runner:${name}`,
    name,
    summary: display,
    file: origin.label,
    origin,
    parameters: [],
    deps: [],
    conventions: { sandboxed: true, usesDetectedStack: false, announced: false },
    settings: {},
    perform: (_, place) => place.run(command),
  };
  await launch(invocation, { task, input: { named: new Map(), trailing: [] } }, flags, {
    ...environment,
    inputs: undefined,
    interactive: { value: interactive, origin },
    inheritCwd: { value: isWithin(environment.root, invocation.caller.directory), origin },
  });
}
