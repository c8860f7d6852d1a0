import type { ContainerConfig } from '../engine/types.js';
import { readLock, type LockEntry } from '../image/lock-file.js';
import { HOST_ARCHITECTURE, pinsFor } from '../image/pins.js';
import { blueprintFor, recipeFor, type Recipe } from '../image/recipe.js';
import { certificateBundle, hasOwnCertificates, proxyVariables } from '../image/user-network.js';
import type { Caller, Environment } from '../model/environment.js';
import { lazily } from '../model/promises.js';
import type { Sourced } from '../model/source.js';
import { bindMount, containerConfig } from './container-config.js';
import { findRepository, gitSettings, type Repository } from './git/repository.js';
import { sharesOf, type Share } from './mounts.js';
import { baselineVariables, type HostFacts } from './variables.js';
import { sourceDate } from './workspace/pack.js';

/** All that can be known of a sandbox without an engine. */
export interface SandboxPlan {
  readonly environment: Environment;
  readonly recipe: Recipe;
  readonly shares: readonly Share[];
  /** For an engine that sees the host's files. Copies add their volumes. */
  readonly config: ContainerConfig;
  readonly baseline: ReadonlyMap<string, Sourced<string>>;
  /** Environments with the same identity share a container. */
  readonly identity: string;
}

/** What plans take from the disk. It is read once, before any task could have changed it. */
export interface PlanInputs extends HostFacts {
  readonly lock?: readonly LockEntry[];
  readonly repository?: Repository;
}

export function readPlanInputs(root: string, caller: Caller): PlanInputs {
  const repository = findRepository(root);

  return {
    caller,
    lock: readLock(root),
    proxies: proxyVariables(caller),
    certificates: hasOwnCertificates(caller) ? lazily(() => certificateBundle(caller) ?? '') : undefined,
    repository,
    gitSettings: repository && lazily(() => gitSettings(caller, root)),
    sourceDate: lazily(() => sourceDate(caller, root)),
  };
}

/** Whether a share is copied even where it could be mounted. An isolated run's user could not use the caller's files. */
export function isAlwaysCopied({ workspace }: Environment, { role }: Share): boolean {
  return (
    workspace?.value === 'isolated' ||
    (role === 'project' && (workspace?.value === 'copy' || workspace?.value === 'review'))
  );
}

export function planSandbox(environment: Environment, inputs: PlanInputs): SandboxPlan {
  const blueprint = blueprintFor(environment);
  const recipe = recipeFor(blueprint, pinsFor(inputs.lock, blueprint, HOST_ARCHITECTURE));
  const shares = sharesOf(environment, inputs.repository);
  const binds = shares.filter((share) => !isAlwaysCopied(environment, share)).map(bindMount);
  const config = containerConfig(environment, inputs.caller, recipe.tag, binds);
  const baseline = baselineVariables(environment, recipe, inputs);
  // Processes in one container can read each other's variables, so only tasks with the same secrets share one.
  const secrets = [...environment.variables].flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name));
  const identity = JSON.stringify([
    {
      ...config,
      HostConfig: { ...config.HostConfig, Mounts: config.HostConfig?.Mounts?.filter(({ Type }) => Type !== 'bind') },
    },
    shares.filter(({ role }) => role !== 'git'),
    [...baseline].map(([name, { value }]) => `${name}=${value}`).sort(),
    environment.ports?.map(({ value }) => value),
    [environment.network?.value ?? 'default', environment.workspace?.value ?? 'mount'],
    secrets.sort(),
    environment.services.map(({ value }) => value.name).sort(),
  ]);
  return { environment, recipe, shares, config, baseline, identity };
}

export function valuesOf(baseline: SandboxPlan['baseline']): Record<string, string> {
  return Object.fromEntries([...baseline].map(([name, { value }]) => [name, value]));
}
