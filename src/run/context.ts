import type { SharedCache } from '../cache/shared-cache.js';
import type { Emit } from '../model/events.js';
import type { Executor } from '../model/executor.js';
import type { JobPlacement } from '../model/job-placement.js';
import type { RunPlan } from '../model/plan.js';
import type { EnvironmentProbe } from '../model/workspace-files.js';
import type { Caller } from '../system/caller.js';

/** What carrying out a plan needs from the outside. */
export interface RunContext {
  readonly plan: RunPlan;
  readonly caller: Caller;
  readonly executor: Executor & EnvironmentProbe;
  /** Present on a cluster. */
  readonly placement?: () => Promise<JobPlacement>;
  readonly emit: Emit;
  /** Whether runner's standard input and output are both a terminal. */
  readonly hasTerminal: boolean;
  /** Variables that mark every process started from here, so that all of them can be found and killed. */
  readonly marks: readonly string[];
  /** Whether a report wants the tasks' output as events. */
  readonly reportsOutput: boolean;
  readonly shellOnFailure: boolean;
  /** Whether tasks run even if they are up to date. */
  readonly force: boolean;
  /** Present if the project has one. It is loaded when a task first needs it. */
  readonly sharedCache?: { open(): Promise<SharedCache>; finish(): Promise<void> };
  /** Hides the values of inherited variables. */
  readonly mask: (text: string) => string;
}
