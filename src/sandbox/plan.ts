import type { ContainerConfig } from '../engine/types.js';
import { recipeFor, type Recipe } from '../image/recipe.js';
import type { Caller, Environment } from '../model/environment.js';
import type { Sourced } from '../model/source.js';
import { containerConfig } from './container-config.js';
import { baselineVariables } from './variables.js';

/** All that can be known of a sandbox without an engine. */
export interface SandboxPlan {
  readonly recipe: Recipe;
  readonly config: ContainerConfig;
  readonly baseline: ReadonlyMap<string, Sourced<string>>;
  /** Environments with the same identity share a container. */
  readonly identity: string;
}

export function planSandbox(environment: Environment, caller: Caller): SandboxPlan {
  const recipe = recipeFor(environment);
  const config = containerConfig(environment, caller, recipe.tag);
  const baseline = baselineVariables(recipe, caller);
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
