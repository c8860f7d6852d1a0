import type { SandboxContext } from '../sandbox/context.js';
import type { SandboxPlan } from '../sandbox/plan.js';

/** What the install of one sandbox's dependencies needs at hand. */
export interface InstallContext extends Omit<SandboxContext, 'canBind'> {
  /** The run's own context, in which a sandbox notes whether the engine sees the host's files. */
  readonly shared: SandboxContext;
  /** The task's plan, and the id of its image. */
  readonly plan: SandboxPlan;
  readonly image: string;
}
