import type { EngineContext } from '../engine/engine.js';
import { withTimeout } from '../system/promises.js';
import { removeAbandonedScratchFolders } from '../system/scratch.js';
import { Spares } from './spares/spares.js';

const LEFTOVERS_TIMEOUT_MS = 10_000;

/** Cleans up after killed runs. A failure or a hang is ignored, since this run does not depend on the result. */
export async function removeLeftovers({ engine, caller, stopper }: EngineContext): Promise<void> {
  async function removeAll(): Promise<void> {
    for (const leftover of await engine.storage.leftovers()) await leftover.remove().catch(() => undefined);
    await Promise.all([removeAbandonedScratchFolders(), new Spares(engine, caller).removeAbandoned()]);
  }
  await stopper.race(withTimeout(LEFTOVERS_TIMEOUT_MS, removeAll())).catch(() => undefined);
}
