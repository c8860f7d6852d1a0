import { lstatSync, mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { currentCaller, stateFolder } from './caller.js';
import { digestOf } from './digest.js';
import { namesIn, statsOf } from './files.js';
import { processState, processLabel } from './process-id.js';

const HEARTBEAT_MS = 5_000;

/** How long a claim lasts without a heartbeat. A live process may only be suspended, or may have a dead one's pid. */
const CLAIM_EXPIRY_MS = { alive: 600_000, elsewhere: 60_000, gone: -Infinity };

export interface LockOptions {
  /** Called once, if the lock has to be waited for. */
  readonly onWait?: () => void;
  /** Aborts the wait, which then throws the signal's reason. */
  readonly signal?: AbortSignal;
}

let claimsMade = 0;

/** Runs `work` while none of this user's other runs holds the lock that `subject` names. */
export async function withLock<T>(subject: unknown, work: () => T | Promise<T>, options?: LockOptions): Promise<T> {
  const release = await acquireLock(subject, options);
  try {
    return await work();
  } finally {
    release();
  }
}

/**
 * Takes the lock that `subject` names, and resolves with a function that releases it. So does the end of the process.
 *
 * Each contender writes a claim of its own and then looks for others, so a killed holder's claim can be removed
 * with no risk of removing a newer one. A single lock file cannot offer that.
 */
export async function acquireLock(subject: unknown, { onWait, signal }: LockOptions = {}): Promise<() => void> {
  const name = `${digestOf(subject)}.${processLabel()}.${++claimsMade}`;
  for (let tries = 0; ; tries++) {
    const withdraw = claim(name);
    if (!isLocked(subject, name)) return withdraw;
    withdraw();
    // The first tries may only have met another contender.
    if (tries === 3) onWait?.();
    await delay(Math.random() * Math.min(200, 10 * 2 ** tries));
    signal?.throwIfAborted();
  }
}

/** Whether a live process holds the lock that `subject` names, or is about to take it. */
export function isLocked(subject: unknown, ownClaim?: string): boolean {
  const prefix = `${digestOf(subject)}.`;
  // A process that has found the first folder's disk full has its claim in the second.
  return claimFolders()
    .filter(isOwnFolder)
    .some((folder) =>
      namesIn(folder).some((name) => name !== ownClaim && name.startsWith(prefix) && isLive(folder, name)),
    );
}

function claimFolders(): string[] {
  const caller = currentCaller();
  return [join(stateFolder(caller), 'locks-v1'), join(tmpdir(), `runner-locks-v1-${caller.uid}`)];
}

function isOwnFolder(path: string): boolean {
  const found = statsOf(path);
  return found?.isDirectory() === true && [found.uid, 0].includes(process.getuid?.() ?? found.uid);
}

/** Writes a claim, unless no folder is writable, as for some CI users. Returns a function that withdraws the claim. */
function claim(name: string): () => void {
  for (const folder of claimFolders()) {
    const path = join(folder, name);
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      if (!isOwnFolder(folder)) continue;
      writeFileSync(path, '');
    } catch {
      continue;
    }
    const heartbeat = setInterval(() => touch(path), HEARTBEAT_MS).unref();
    return () => {
      clearInterval(heartbeat);
      rmSync(path, { force: true });
    };
  }
  return () => undefined;
}

function isLive(folder: string, name: string): boolean {
  const path = join(folder, name);
  const lastHeartbeat = lstatSync(path, { throwIfNoEntry: false })?.mtimeMs;
  if (lastHeartbeat === undefined) return false;
  if (Date.now() - lastHeartbeat < CLAIM_EXPIRY_MS[processState(name.split('.')[1])]) return true;
  try {
    rmSync(path, { force: true });
  } catch {
    // On a read-only disk the dead claim stays, and counts for nothing.
  }
  return false;
}

function touch(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // Another run has taken this one for dead. The work has begun, and is best finished.
  }
}
