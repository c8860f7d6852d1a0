import { defaultInput } from '../model/arguments.js';
import type { Environment } from '../model/environment.js';
import { startDirectory, type PlannedCall } from '../model/plan.js';
import { calledTasks } from '../model/task-calls.js';
import type { TaskCommand, TaskRuntime } from '../model/task-runtime.js';
import type { Task } from '../model/task.js';
import { readVariables } from '../model/variables.js';
import { errorsOf } from '../system/errors.js';
import type { RunContext } from './context.js';

/** Runs one task, without its deps. A sandbox has no fledge, so there runner itself runs what a `fledge run …` command names. */
export async function carryOut(
  context: RunContext,
  { task, input, environment }: PlannedCall,
  runtime: TaskRuntime,
): Promise<number> {
  if (!task.calls || !environment.sandbox.value) return task.run(input, runtime);
  const steps = calledTasks(context.plan.tasks, task).filter(({ calls }) => !calls);
  for (const [index, step] of steps.entries()) {
    const directory = startDirectory(step, environment, context.caller);
    const trailing = index === steps.length - 1 ? input.trailing : [];
    const status = await step.run(
      { ...defaultInput(step), trailing },
      runtimeFor(runtime, directory, ownVariables(step, environment)),
    );
    if (status !== 0) return status;
  }
  return 0;
}

/**
 * A called task's own variables. The shared environment has those of all the called tasks, but keeps only the later of
 * two with one name.
 */
function ownVariables({ settings }: Task, environment: Environment): Record<string, string> {
  const entries = [...(settings.variables ?? [])].flatMap(([name, { value }]) =>
    typeof value === 'string' && !environment.variables.get(name)?.origin.typed ? [[name, value] as const] : [],
  );
  return Object.fromEntries(entries);
}

/** The calling task's runtime, with the called task's own directory and variables. */
function runtimeFor(runtime: TaskRuntime, directory: string, variables: Readonly<Record<string, string>>): TaskRuntime {
  const own = (command: TaskCommand): TaskCommand => ({
    ...command,
    directory: command.directory ?? directory,
    variables: { ...variables, ...command.variables },
  });
  return {
    directory,
    systemInfo: () => runtime.systemInfo(),
    isDirectory: (path) => runtime.isDirectory(path),
    run: (command) => runtime.run(own(command)),
    capture: (command) => runtime.capture(own(command)),
    show: (command) => runtime.show(command),
    print: (line) => runtime.print(line),
    warn: (diagnostic) => runtime.warn(diagnostic),
  };
}

/** A dry run: tells `show` each command that the task would run if all of them succeeded. */
export async function dryRun(context: RunContext, call: PlannedCall, show: (display: string) => void): Promise<void> {
  const { caller, executor, emit } = context;
  const { environment, directory } = call;
  await carryOut(context, call, {
    directory,
    async systemInfo() {
      const predicted = await executor.expectedSystemInfo(environment);
      return { ...predicted, variables: { ...predicted.variables, ...readVariables(environment, caller).values } };
    },
    // An earlier command may be the one that makes the folder.
    isDirectory: () => Promise.resolve(true),
    run({ display }) {
      show(display);
      return Promise.resolve(0);
    },
    capture: () => Promise.resolve(undefined),
    show: ({ display }) => show(display),
    print: (line) => show(`echo ${line}`),
    warn: (diagnostic) => emit({ type: 'warning', diagnostic }),
  });
}

/** The commands that a dry run would show, without printing anything. A fault is left for the run itself to report. */
export async function commandsOf(context: RunContext, call: PlannedCall): Promise<string[]> {
  const commands: string[] = [];
  await errorsOf(() => dryRun({ ...context, emit: () => undefined }, call, (line) => commands.push(line)));
  return commands;
}
