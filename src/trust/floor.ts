// The user's personal restrictions are a floor: a project that asks for more needs a grant, and a flag is free.
import type { Environment } from '../model/environment.js';
import type { GrantRequest } from '../model/grants.js';
import { isUsersOwn, type Sourced } from '../model/source.js';
import { workspaceOf } from '../model/workspace.js';
import { SETTINGS } from '../settings/index.js';
import { isWithin } from '../system/paths.js';
import { reachOf, widenings, worthAsking } from './reach.js';

/** The ways in which a sandboxed task goes beyond the floor. One on the host has its `hostGrant`. */
export function floorRequests(environment: Environment): GrantRequest[] {
  if (!environment.sandbox.value) return [];
  return [...loosened(environment), ...seenPastIsolation(environment)].map(({ value: subject, origin }) => ({
    kind: 'beyond-personal',
    subject,
    origin,
  }));
}

function loosened(environment: Environment): Sourced<string>[] {
  const { floor = {} } = environment;
  const outputs = environment.outputs.filter(({ origin }) => isUsersOwn(origin));
  return SETTINGS.flatMap(({ field, widening }) => {
    const setting = environment[field] as Sourced<unknown> | undefined;
    if (!floor[field] || !setting || typeof widening === 'string' || !('aspects' in widening)) return [];
    const allowed = reachOf({ ...environment, outputs, [field]: floor[field] });
    const beyond = widenings(allowed, reachOf(environment), new Set()).filter(({ part }) => part in widening.aspects);
    return worthAsking(beyond).map((value) => ({ value, origin: setting.origin }));
  });
}

/** A path inside the project needs no grant otherwise, but can show an isolated task what git ignores. */
function seenPastIsolation(environment: Environment): Sourced<string>[] {
  const { floor = {}, patches, envFiles, top } = environment;
  if (workspaceOf(floor).hasGit || workspaceOf(environment).hasGit) return [];
  return [...patches, ...envFiles].flatMap(({ value: { source }, origin }) =>
    isWithin(top, source) && !isUsersOwn(origin) ? { value: `read ${JSON.stringify(source)} as it is`, origin } : [],
  );
}
