// The user's personal restrictions are a floor: a project that asks for more needs a grant, and a flag is free.
import type { Environment } from '../model/environment.js';
import type { GrantRequest } from '../model/grants.js';
import type { Sourced } from '../model/source.js';
import { SETTINGS } from '../settings/index.js';
import { reachOf, widenings, worthAsking } from './reach.js';

/** The ways in which a sandboxed task goes beyond the floor. One on the host has its `hostGrant`. */
export function floorRequests(environment: Environment): GrantRequest[] {
  const { floor = {}, sandbox } = environment;
  return SETTINGS.flatMap(({ field, widening }) => {
    const setting = environment[field] as Sourced<unknown> | undefined;
    if (!sandbox.value || !floor[field] || !setting || typeof widening === 'string' || !('aspects' in widening))
      return [];
    const allowed = reachOf({ ...environment, [field]: floor[field] });
    const beyond = widenings(allowed, reachOf(environment), new Set()).filter(({ part }) => part in widening.aspects);
    return worthAsking(beyond).map((subject) => ({ kind: 'beyond-personal', subject, origin: setting.origin }));
  });
}
