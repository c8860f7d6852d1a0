import type { Environment } from '../model/environment.js';
import type { Grant, GrantRequest } from '../model/grants.js';
import { isUsersOwn } from '../model/source.js';
import { settingsFor } from '../settings/index.js';
import type { Caller } from '../system/caller.js';
import { realPathOf } from '../system/files.js';
import { ownFoldersAt } from '../system/own-files.js';
import { isWithin } from '../system/paths.js';

const GRANTING = settingsFor('grants').flatMap(({ field, grant }) => (grant === 'none' ? [] : { field, ...grant }));

/** What the user is asked to allow, by the kind of grant. */
const WORDING = Object.fromEntries([
  ...GRANTING.flatMap(({ wording }) => Object.entries(wording)),
  ['home', (shown: string) => `see your whole home directory, ${shown}`],
  ['own-files', (shown: string) => `change runner's own approvals or settings, in ${shown}`],
  ['beyond-personal', (_: string, what: string) => `${what}, which your own settings do not allow`],
  ['profile', (shown: string) => `have what your own profile ${shown} gives`],
  ['service', (shown: string) => `start a service from the image ${shown}`],
  ['service-variable', (shown: string) => `give your variable ${shown} to its services`],
]) as Readonly<Record<Grant['kind'], (shown: string, subject: string) => string>>;

export const GRANT_KINDS = Object.keys(WORDING) as Grant['kind'][];

/** The grants that the project's files ask for. The user's own flags and settings need no approval, and are left out. */
export function requestsOf(environment: Environment, caller: Caller): GrantRequest[] {
  const { aboveGrant, hostGrant, profileGrant, sandbox, serviceGrants = [] } = environment;
  if (!sandbox.value) return hostGrant && !hostGrant.origin.typed ? [hostGrant] : [];
  return [
    ...[aboveGrant, profileGrant].filter((grant) => grant !== undefined),
    ...heldRequests(environment, caller),
    ...taskRequests(environment),
    ...serviceGrants,
  ];
}

/** The grants for what the sandbox's folders happen to hold: the home, or runner's own approvals and settings. */
function heldRequests({ root, top, patches }: Environment, caller: Caller): GrantRequest[] {
  const { home } = caller;
  const origin = { label: top === root ? 'the project root' : `the folder ${top}` };
  const holdsHome = isWithin(top, home) || isWithin(top, realPathOf(home));
  const writable = patches.filter((patch) => patch.value.writable && !patch.origin.typed);
  return [
    ...(holdsHome ? [{ kind: 'home', subject: home, origin } as const] : []),
    ...[{ value: { source: top }, origin }, ...writable].flatMap(({ value: { source }, origin: from }) =>
      ownFoldersAt(source, caller)
        // The grant for the home takes in all that is there.
        .filter((folder) => !(holdsHome && isWithin(home, folder)))
        .map((subject): GrantRequest => ({ kind: 'own-files', subject, origin: from })),
    ),
  ];
}

/** The grants that one sandboxed task's settings ask for, and that the project's other tasks need not have. */
export function taskRequests(environment: Environment): GrantRequest[] {
  const requests = GRANTING.flatMap(({ field, of }) => of(environment[field], environment) as GrantRequest[]);
  return requests.filter(({ origin }) => !isUsersOwn(origin));
}

/**
 * Whether an approved grant includes the wanted one. A folder includes what is below it, and writing includes reading.
 */
export function covers(approved: Grant, wanted: Grant): boolean {
  if (wanted.kind !== 'read' && wanted.kind !== 'write')
    return approved.kind === wanted.kind && approved.subject === wanted.subject;
  return (approved.kind === 'write' || approved.kind === wanted.kind) && isWithin(approved.subject, wanted.subject);
}

export function describeGrant({ kind, subject }: Grant): string {
  // Quoted if need be, so that a name cannot pose as further lines of the prompt.
  const shown = /^[^\s\p{C}]*$/u.test(subject) ? subject : JSON.stringify(subject);
  return WORDING[kind](shown, subject);
}
