import type { ContainerConfig } from '../engine/types.js';
import { readLock, type LockEntry } from '../image/lock-file.js';
import { HOST_ARCHITECTURE, pinsFor } from '../image/pins.js';
import { blueprintFor, recipeFor, type Recipe } from '../image/recipe.js';
import { certificateBundle, proxyVariables } from '../image/user-network.js';
import type { Caller, Environment } from '../model/environment.js';
import type { Sourced } from '../model/source.js';
import { containerConfig } from './container-config.js';
import { baselineVariables, type UserNetwork } from './variables.js';

/** All that can be known of a sandbox without an engine. */
export interface SandboxPlan {
  readonly recipe: Recipe;
  readonly config: ContainerConfig;
  readonly baseline: ReadonlyMap<string, Sourced<string>>;
  /** Environments with the same identity share a container. */
  readonly identity: string;
}

/** What a plan takes from the disk. */
export interface PlanInputs {
  readonly caller: Caller;
  readonly network: UserNetwork;
  readonly lock?: readonly LockEntry[];
}

export function readPlanInputs(root: string, caller: Caller): PlanInputs {
  return {
    caller,
    lock: readLock(root),
    network: { proxies: proxyVariables(caller), certificates: certificateBundle(caller) },
  };
}

export function planSandbox(environment: Environment, { caller, network, lock }: PlanInputs): SandboxPlan {
  const blueprint = blueprintFor(environment);
  const recipe = recipeFor(blueprint, pinsFor(lock, blueprint, HOST_ARCHITECTURE));
  const config = containerConfig(environment, caller, recipe.tag);
  const baseline = baselineVariables(recipe, caller, network);
  // Processes in one container can read each other's variables, so only tasks with the same secrets share one.
  const secrets = [...environment.variables].flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name));
  const identity = JSON.stringify([
    config,
    [...baseline].map(([name, { value }]) => `${name}=${value}`).sort(),
    environment.ports?.map(({ value }) => value),
    secrets.sort(),
  ]);
  return { recipe, config, baseline, identity };
}
