// How long `run --detach` waits to say where its task listens.
import { setTimeout as delay } from 'node:timers/promises';
import { allowedHosts } from '../../model/environment.js';
import type { PlannedTask } from '../../model/plan.js';
import { monotonicTime } from '../../system/clock.js';
import { withTimeout } from '../../system/promises.js';

const SERVER_NAME = /\b(dev|start|preview|storybook|web|api|app)\b|serve/i;
const SERVER_COMMAND = /serve|listen|\bport\b/i;

/** For a task that sounds like a server. It may be idle for a while, as when it waits for a database. */
const SERVER_MS = 5_000;
/** For any other, which may be a server for as long as it is busy starting. */
const BUSY_MS = 2_000;
/** Long enough for a port to be found and forwarded. */
const IDLE_MS = 700;
/** For the other ports of a task that opens several. */
const LINGER_MS = 250;
const POLL_MS = 50;

export interface StartingTask {
  hasAddress(): boolean;
  /** Whether any of its processes is at work just now. */
  isBusy(): Promise<boolean>;
}

/** Resolves once the task has an address, or is unlikely to get one soon. */
export async function waitForAddress({ task, environment }: PlannedTask, starting: StartingTask): Promise<void> {
  // Named ports are announced before the task starts, and in the other cases none is forwarded.
  if (environment.ports || allowedHosts(environment) || environment.network?.value === 'host') return;
  const isServer = SERVER_NAME.test(task.name) || SERVER_COMMAND.test(`${task.summary}\n${task.script ?? ''}`);
  const start = monotonicTime();
  let deadline = start + (isServer ? SERVER_MS : IDLE_MS);
  while (monotonicTime() < deadline) {
    await delay(POLL_MS);
    if (starting.hasAddress()) return delay(LINGER_MS);
    if (!isServer && (await withTimeout(BUSY_MS, starting.isBusy())))
      deadline = Math.min(monotonicTime() + IDLE_MS, start + BUSY_MS);
  }
}
