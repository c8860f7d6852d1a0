import { isatty } from 'node:tty';
import { currentCaller } from '../../host/caller.js';
import { HostExecutor } from '../../host/executor.js';
import type { Environment, Settings } from '../../model/environment.js';
import type { Emit } from '../../model/events.js';
import type { Executor } from '../../model/executor.js';
import type { Project } from '../../model/project.js';
import type { Stopper } from '../../model/stopper.js';
import type { Task } from '../../model/task.js';
import { resolveEnvironment } from '../../project/layering.js';
import { Reporter } from '../../report/reporter.js';
import type { RunContext } from '../../run/context.js';
import { settingsFromFlags, type EnvironmentFlags } from './environment-flags.js';
import { withStopper } from './signals.js';

export type InvocationFlags = EnvironmentFlags & { readonly verbose?: boolean };

/** A project, the flags and the caller, wired together for one command. */
export class Invocation {
  readonly caller = currentCaller();
  readonly emit: Emit;
  readonly hasTerminal = isatty(0) && isatty(1);
  readonly #settings: Settings;

  constructor(
    readonly project: Project,
    private readonly flags: InvocationFlags,
  ) {
    this.emit = new Reporter(flags.verbose ?? false).emit;
    this.#settings = settingsFromFlags(flags);
    for (const diagnostic of project.warnings) this.emit({ type: 'warning', diagnostic });
  }

  environmentOf(task: Task | undefined): Environment {
    return resolveEnvironment(this.project, task, this.#settings, this.caller);
  }

  /** Runs `work` with executors at hand, and takes down whatever they started. */
  execute<T>(work: (context: RunContext, stopper: Stopper) => Promise<T>): Promise<T> {
    return withStopper(async (stopper) => {
      const { caller, emit, hasTerminal } = this;
      const executor = this.#executor(stopper);
      try {
        return await work(
          { caller, emit, hasTerminal, executor, environmentOf: (task) => this.environmentOf(task) },
          stopper,
        );
      } finally {
        await executor.close();
      }
    });
  }

  /** Sends each environment to the host or a sandbox. The Docker client is not even loaded until one is needed. */
  #executor(stopper: Stopper): Executor {
    const { caller, emit } = this;
    const trusted = this.flags.trust === true || /^(1|true|yes)$/i.test(caller.variables.RUNNER_TRUST ?? '');
    const host = new HostExecutor(caller);
    let sandbox: Promise<Executor> | undefined;
    return {
      async open(environment, stepStopper) {
        if (!environment.sandbox.value) return host.open();
        sandbox ??= import('../../sandbox/executor.js').then(
          ({ SandboxExecutor }) => new SandboxExecutor({ caller, emit, trusted, stopper }),
        );
        return (await sandbox).open(environment, stepStopper);
      },
      async close() {
        await Promise.all([host.close(), sandbox?.then((executor) => executor.close())]);
      },
    };
  }
}
