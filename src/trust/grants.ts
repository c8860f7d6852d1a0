import type { Environment } from '../model/environment.js';
import type { Grant, GrantRequest } from '../model/grants.js';
import { workspaceOf } from '../model/workspace.js';
import type { Caller } from '../system/caller.js';
import { realPathOf } from '../system/files.js';
import { isWithin } from '../system/paths.js';
import { ownFoldersAt } from './own-files.js';

/** The grants that the project's files ask for. What the user typed as a flag needs no approval, and is left out. */
export function requestsOf(environment: Environment, caller: Caller): GrantRequest[] {
  const { aboveGrant, hostGrant, sandbox } = environment;
  if (!sandbox.value) return hostGrant && !hostGrant.origin.typed ? [hostGrant] : [];
  return [...(aboveGrant ? [aboveGrant] : []), ...heldRequests(environment, caller), ...taskRequests(environment)];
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
  const { top, patches, variables, sshAgent, network, ports } = environment;
  const requests: GrantRequest[] = [];
  for (const {
    value: { source, writable },
    origin,
  } of patches) {
    // Inside the project, a writable patch would get round a review, or round the protection of git's files.
    const bypassesGuard =
      writable && (!workspaceOf(environment).isLive || /\/\.git(\/|$)/i.test(source.slice(top.length)));
    if (!isWithin(top, source) || bypassesGuard)
      requests.push({ kind: writable ? 'write' : 'read', subject: source, origin });
  }
  for (const [name, { value, origin }] of variables) {
    if (typeof value !== 'string') requests.push({ kind: 'variable', subject: name, origin });
  }
  if (sshAgent?.value) requests.push({ kind: 'ssh-agent', subject: '', origin: sshAgent.origin });
  if (network?.value === 'host') requests.push({ kind: 'host-network', subject: '', origin: network.origin });
  for (const {
    value: { address, host },
    origin,
  } of ports ?? []) {
    if (address !== undefined && !/^(127\.|::1$)/.test(address))
      requests.push({ kind: 'port', subject: `${address}:${host}`, origin });
  }
  for (const [name, { value: hosts, origin }] of environment.secrets)
    for (const host of hosts) requests.push({ kind: 'secret', subject: `${name}=${host}`, origin });
  for (const { value, origin } of environment.hostPorts)
    requests.push({ kind: 'host-port', subject: String(value), origin });
  return requests.filter(({ origin }) => !origin.typed);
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
  return {
    read: `read ${shown}`,
    write: `read and write ${shown}`,
    variable: `read your variable ${shown}`,
    secret: `have your variable ${shown.replace('=', ' sent to ')}`,
    'host-port': `connect to port ${shown} of this machine's loopback`,
    'ssh-agent': 'use the keys in your SSH agent',
    'host-network': "use this machine's own network, with all that listens on its loopback",
    port: `accept connections from other machines on ${shown}`,
    host: `run ${JSON.stringify(subject)} on the host, not in a sandbox`,
    home: `see your whole home directory, ${shown}`,
    'own-files': `change runner's own approvals or settings, in ${shown}`,
  }[kind];
}
