import { randomBytes } from 'node:crypto';
import type { ContainerSpec, VolumeMount } from '../engine/container-spec.js';
import { enclosingRepository, type Repository } from '../git/repository.js';
import { sourceDate } from '../git/tracked.js';
import { userGitSettings } from '../git/user-settings.js';
import { imageSpecFor } from '../image/image-spec.js';
import { readLock, type LockEntry } from '../image/lock-file.js';
import { HOST_ARCHITECTURE, pinsFor } from '../image/pins.js';
import { recipeFor, type Recipe } from '../image/recipe.js';
import { certificateBundle, hasOwnCertificates, proxyVariables } from '../image/user-network.js';
import { LANGUAGE_OF, type Language } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import type { Share } from '../model/share.js';
import type { Sourced } from '../model/source.js';
import type { SystemInfo } from '../model/task-runtime.js';
import { workspaceName } from '../model/workspace.js';
import { HOST_PLATFORM, type Caller } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';
import { lazily } from '../system/promises.js';
import { timeZoneOf } from '../system/time-zone.js';
import { isAlwaysCopied } from './bind-or-copy.js';
import { bindMount, containerSpecOf } from './container-spec.js';
import { dependencyPath } from './dependencies/variables.js';
import { DEPENDENCIES_DIRECTORY, DOWNLOADS_DIRECTORY, taskVolumes, type VolumeOwner } from './dependencies/volumes.js';
import { registriesOf, type Registries } from './registries.js';
import { sharesOf } from './shares.js';
import { baselineVariables, GIT_IGNORE_FILE, type HostFacts } from './variables.js';

/** All that can be known of a sandbox without an engine. */
export interface SandboxPlan {
  readonly environment: Environment;
  readonly recipe: Recipe;
  readonly shares: readonly Share[];
  /** The container as it would be on an engine that sees the host's files, without the volumes of any copies. */
  readonly spec: ContainerSpec;
  /** The volumes that hold the sandbox's dependencies, given the id of its image. */
  volumes(image: string): readonly VolumeMount[];
  /** Directories besides the home and /state that belong to the sandbox's user. */
  readonly ownDirectories: readonly string[];
  readonly baseline: ReadonlyMap<string, Sourced<string>>;
  /** Folders that go in front of the image's PATH. */
  readonly path: readonly string[];
  readonly registries: Registries;
  /** Whether the container is for runner's own work, in which case no spare is left for it. */
  readonly isHelper?: boolean;
  /** Environments with the same identity share a container. */
  readonly identity: string;
}

/** What plans need from the disk, read once, before any task could have changed it. */
export interface PlanInputs extends HostFacts, VolumeOwner {
  readonly lock?: readonly LockEntry[];
  readonly repository?: Repository;
}

export function readPlanInputs(root: string, caller: Caller): PlanInputs {
  const repository = enclosingRepository(root);
  return {
    caller,
    lock: readLock(root),
    proxies: proxyVariables(caller),
    timeZone: timeZoneOf(caller),
    certificates: hasOwnCertificates(caller) ? lazily(() => certificateBundle(caller) ?? '') : undefined,
    repository,
    gitSettings: repository && lazily(() => userGitSettings(caller, root, GIT_IGNORE_FILE)),
    runId: lazily(() => randomBytes(8).toString('hex')),
    sourceDate: lazily(() => sourceDate(caller, root)),
  };
}

export function planSandbox(environment: Environment, inputs: PlanInputs): SandboxPlan {
  const [secret] = environment.secrets.values();
  if (secret && environment.network?.value === 'host') {
    throw new SandboxError(
      "`secrets` need runner's proxy, which cannot be private to a sandbox on the host's network",
      {
        location: secret.origin.locate?.(),
        hint: 'Use another `network`, with `host_ports` for what listens on your loopback.',
      },
    );
  }
  const imageSpec = imageSpecFor(environment);
  const recipe = recipeFor(imageSpec, pinsFor(inputs.lock, imageSpec, HOST_ARCHITECTURE));
  const repository = inputs.repository?.root === environment.top ? inputs.repository : undefined;
  const registries = registriesOf(
    inputs.caller,
    environment.root,
    environment.service ? [] : languagesOf(environment, recipe),
    [...environment.secrets.keys()],
  );
  // Cargo reads its registry in every build. The other managers are done with theirs after the install.
  const registryShares = registries.folders.flatMap(({ path, language }): Share[] =>
    language === 'rust' ? [{ source: path, target: path, writable: false, role: 'patch' }] : [],
  );
  const shares = [...sharesOf(environment, repository), ...registryShares];
  const volumes = (image: string): VolumeMount[] => taskVolumes(environment, image, inputs);
  const binds = shares.filter((share) => !isAlwaysCopied(environment, share)).map(bindMount);
  const spec = containerSpecOf(environment, inputs.caller, recipe.tag, [...binds, ...volumes(recipe.tag)]);
  const baseline = baselineVariables(environment, recipe, registries, {
    ...inputs,
    gitSettings: repository && inputs.gitSettings,
  });
  // Processes in one container can read each other's variables, so only tasks with the same secrets share one.
  const inherited = [...environment.variables].flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name));
  const identity = JSON.stringify([
    { ...spec, mounts: spec.mounts?.filter(({ type }) => type !== 'bind') },
    shares.filter(({ role }) => role !== 'git'),
    [...baseline].map(([name, { value }]) => `${name}=${value}`).sort(),
    environment.ports?.map(({ value }) => value),
    [environment.network?.value ?? 'default', workspaceName(environment)],
    inherited.sort(),
    [...environment.secrets].map(([name, { value }]) => [name, value]),
    [environment.hide, environment.hostPorts].map((list) => list.map(({ value }) => value)),
    environment.services.map(({ value }) => value.name).sort(),
  ]);
  const ownDirectories = environment.dependencies ? [DEPENDENCIES_DIRECTORY, DOWNLOADS_DIRECTORY] : [];
  const path = dependencyPath(environment);
  return { environment, recipe, shares, spec, volumes, ownDirectories, baseline, path, registries, identity };
}

/** The languages whose package managers a sandbox has. What is in an image of the user's choice is not known. */
function languagesOf({ image, dependencies }: Environment, { packages }: Recipe): Language[] {
  const installed = dependencies?.installations.map(({ manager }) => LANGUAGE_OF[manager]) ?? [];
  return (['node', 'python', 'go', 'rust'] as const).filter(
    (language) => image !== undefined || installed.includes(language) || packages.some(({ name }) => name === language),
  );
}

/** The baseline variables as plain values, without their origins. */
export function valuesOf(baseline: SandboxPlan['baseline']): Record<string, string> {
  return Object.fromEntries([...baseline].map(([name, { value }]) => [name, value]));
}

/** The system that the sandbox's session would report, as far as that can be known without starting it. */
export function expectedSystemInfo({ baseline }: SandboxPlan): SystemInfo {
  const variables = { PATH: '/usr/local/bin:/usr/bin:/bin', SHELL: '/usr/bin/bash', ...valuesOf(baseline) };
  return { os: 'linux', arch: HOST_PLATFORM.arch, variables };
}
