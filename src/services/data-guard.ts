// Two servers on one folder would ruin it, so a service gets the project's data only while no other container has that.
import type { EngineContext, ListedContainer } from '../engine/engine.js';
import { NameTakenError } from '../engine/errors.js';
import type { Service } from '../model/environment.js';
import { monotonicTime } from '../system/clock.js';
import { digestOf } from '../system/digest.js';
import { SandboxError } from '../system/errors.js';
import { acquireLock, isLocked, withLock } from '../system/lock.js';

/** How long the last container that had the data may take to go. */
const HANDOVER_MS = 90_000;
const POLL_MS = 250;

export interface WantedData {
  readonly service: Service;
  readonly home: string;
  /** Each volume, with the services that its Compose file means to have it at the same time. */
  readonly volumes: readonly { readonly name: string; readonly sharedWith: readonly string[] }[];
}

export interface HeldData<T> {
  readonly started: T;
  /** Tells others that the data is about to be free, so that they wait for it. */
  readonly beginToRelease: () => void;
}

/**
 * Has `start` make the container, under a fixed name, which the engine gives to one at a time. Resolves with undefined
 * if a container that is not stopping has any of the data.
 */
export async function startWithData<T>(
  { engine, caller, stopper }: EngineContext,
  { service, home, volumes }: WantedData,
  start: (name: string) => Promise<T>,
): Promise<HeldData<T> | undefined> {
  const nameOf = (each: string): string =>
    `runner-service-${each}-${digestOf([home, service.compose?.project, caller.uid])}`;
  const name = nameOf(service.name);
  const inUse = (container: string): unknown => [container, engine.address];

  async function holders(): Promise<ListedContainer[]> {
    const ofVolumes = volumes.map(async ({ name: volume, sharedWith }) =>
      (await engine.list({ volume })).filter((other) => !sharedWith.map(nameOf).includes(other.name)),
    );
    return (await Promise.all([engine.list({ name }), ...ofVolumes])).flat();
  }
  async function startWhenFree(): Promise<HeldData<T> | undefined> {
    let other: ListedContainer | undefined;
    for (const deadline = monotonicTime() + HANDOVER_MS; monotonicTime() < deadline;) {
      const others = await holders();
      if (others.some((each) => isLocked(inUse(each.name)))) return undefined;
      [other] = others;
      try {
        if (!other) return { started: await start(name), beginToRelease: await acquireLock(inUse(name)) };
        await stopper.race(other.waitUntilGone(POLL_MS));
      } catch (error) {
        if (!(error instanceof NameTakenError)) throw error;
      }
    }
    const message = `the data of the service \`${service.name}\` is in use by the container ${other?.name ?? name}`;
    throw new SandboxError(message, { hint: 'It may still be making that data: see `runner services logs`.' });
  }
  // A service that has been renamed has another container's name, so each volume is locked from the look to the start.
  const locked = volumes.map((volume) => volume.name).sort();
  return [...new Set(locked)].reduce((work, volume) => () => withLock(['start', volume], work), startWhenFree)();
}
