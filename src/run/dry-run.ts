import type { PlannedCall } from '../model/plan.js';
import { errorsOf } from '../system/errors.js';
import type { RunContext } from './context.js';
import { carryOut } from './carry-out.js';

/** A dry run: tells `show` each command that the task would run if all of them succeeded. */
export async function dryRun(context: RunContext, call: PlannedCall, show: (display: string) => void): Promise<void> {
  const { caller, executor, emit } = context;
  const { environment, directory } = call;
  await carryOut(context, call, {
    directory,
    async systemInfo() {
      const predicted = await executor.expectedSystemInfo(environment);
      const declared = [...environment.variables].map(
        ([name, { value }]) => [name, typeof value === 'string' ? value : caller.variables[name]] as const,
      );
      return { ...predicted, variables: { ...predicted.variables, ...Object.fromEntries(declared) } };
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
