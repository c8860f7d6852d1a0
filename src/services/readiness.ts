import { setTimeout as delay } from 'node:timers/promises';
import type { ContainerShell } from '../model/container-shell.js';
import { outsideListenersIn } from '../network/container-listeners.js';
import { monotonicTime } from '../system/clock.js';
import type { Stopper } from '../system/stopper.js';

/** The kernel has no event for "a socket started listening". */
const POLL_MS = 25;

/** How long the other ports have once one is open. Files often publish a port that their image never opens. */
const OTHER_PORTS_MS = 3_000;

/** The ports that a service has to open; or `any`, for one whose image only says that it is a server. */
export type AwaitedPorts = readonly number[] | 'any';

/**
 * Waits until other containers could connect. A database first starts a temporary server, which passes its own health
 * check, but listens only on a socket or on its loopback.
 */
export async function awaitPorts(shell: ContainerShell, ports: AwaitedPorts, stopper: Stopper): Promise<void> {
  let firstOpenAt = Infinity;
  while (ports.length > 0) {
    const open = await outsideListenersIn(shell);
    if (ports === 'any' ? open.size > 0 : ports.every((port) => open.has(port))) return;
    if (ports !== 'any' && ports.some((port) => open.has(port))) firstOpenAt = Math.min(firstOpenAt, monotonicTime());
    if (monotonicTime() - firstOpenAt > OTHER_PORTS_MS) return;
    await delay(POLL_MS, undefined, { signal: stopper.aborted });
  }
}
