import type { EngineLock } from '../engine/lock.js';
import type { Environment } from '../model/environment.js';
import type { Listing } from '../model/workspace-files.js';
import type { SandboxContext } from '../sandbox/context.js';
import type { UseSandbox } from '../sandbox/life.js';
import type { SandboxPlan } from '../sandbox/plan.js';

/** Where dependencies are installed: on an engine, or in a pod. */
export interface InstallSite {
  readonly context: Pick<SandboxContext, 'caller' | 'emit' | 'stopper' | 'inputs'>;
  /** Runs `use` in a container of the install's own, which then goes. */
  withSandbox<T>(plan: SandboxPlan, image: string, use: UseSandbox<T>): Promise<T>;
  /** Runs `work` while no other install into the same volumes does. */
  exclusively<T>(lock: EngineLock, work: () => Promise<T>): Promise<T>;
  /** Adds what install scripts have made to the task's copy of the project. False if the task works on no copy. */
  addInstalled(environment: Environment, made: Listing, fileFor: (hash: string) => string): Promise<boolean>;
}
