import { isatty } from 'node:tty';
import { currentCaller } from '../../host/caller.js';
import type { ChangeSet } from '../../model/changes.js';
import type { Environment, Settings } from '../../model/environment.js';
import type { Emit } from '../../model/events.js';
import type { Project } from '../../model/project.js';
import type { Stopper } from '../../model/stopper.js';
import type { Task } from '../../model/task.js';
import { resolveEnvironment } from '../../project/layering.js';
import { Reporter } from '../../report/reporter.js';
import type { RunContext } from '../../run/context.js';
import { requireApproval } from './approval.js';
import { settingsFromFlags, type EnvironmentFlags } from './environment-flags.js';
import { routingExecutor } from './routing-executor.js';
import { withStopper } from './signals.js';

export type InvocationFlags = EnvironmentFlags & {
  readonly verbose?: boolean;
  readonly silent?: boolean;
  readonly json?: boolean;
  /** Whether the next run is due before anyone could review this one's changes. */
  readonly unattended?: boolean;
};

/** A project, the flags and the caller, wired together for one command. */
export class Invocation {
  readonly caller = currentCaller();
  readonly reporter: Reporter;
  readonly emit: Emit;
  readonly hasTerminal = isatty(0) && isatty(1);
  readonly settings: Settings;
  readonly #environments = new Map<Task | undefined, Environment>();

  constructor(
    readonly project: Project,
    private readonly flags: InvocationFlags,
  ) {
    this.reporter = new Reporter(flags);
    this.emit = this.reporter.emit;
    this.settings = settingsFromFlags(flags);
    for (const diagnostic of project.warnings) this.emit({ type: 'warning', diagnostic });
  }

  environmentOf(task: Task | undefined): Environment {
    const known = this.#environments.get(task);
    if (known) return known;
    const environment = resolveEnvironment(this.project, task, this.settings, this.caller);
    this.#environments.set(task, environment);
    this.reporter.secrets.learnFrom(environment, this.caller);
    return environment;
  }

  /** Runs `work` with executors at hand, and takes down whatever they started. Without a `stopper`, signals stop it. */
  async execute<T>(work: (context: RunContext, stopper: Stopper) => Promise<T>, stopper?: Stopper): Promise<T> {
    if (!stopper) return withStopper((own) => this.execute(work, own));
    const { caller, emit, hasTerminal, flags } = this;
    const { root, tasks } = this.project;
    const trusted = flags.trust === true || /^(1|true|yes)$/i.test(caller.variables.RUNNER_TRUST ?? '');
    const pending: ChangeSet[] = [];
    const executor = routingExecutor({ root, caller, emit, stopper, onPending: (set) => pending.push(set) });
    const context: RunContext = {
      ...{ tasks, caller, emit, hasTerminal, executor, marks: [] },
      mask: (text) => this.reporter.secrets.mask(text),
      approve: (target) => requireApproval(caller, root, target, trusted),
      environmentOf: (task) => this.environmentOf(task),
    };
    try {
      return await work(context, stopper);
    } finally {
      await executor.close();
      for (const set of pending) {
        const { Review } = await import('./review.js');
        await new Review(root).offer(set, !stopper.signal && !flags.json && !flags.unattended);
      }
    }
  }
}
