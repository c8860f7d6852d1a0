import { NO_SHELL, offlineConfig } from '../engine/tethered.js';
import { messageOf, SandboxError } from '../model/errors.js';
import type { ImageContext } from './base.js';

/** A holder that has not started by then was left by a runner that was killed just after creating it. */
const ABANDONED_AFTER_MS = 30_000;

export function noShell(image: string): SandboxError {
  return new SandboxError(`${image} has no /bin/sh, which runner needs to run commands in it`);
}

/**
 * Runs `work` when no other runner on this engine is building the same image.
 *
 * The turn is a container with a name made from the tag. So it holds across users and machines, and since it ends
 * with its owner's connection, a killed builder passes the turn on.
 */
export async function inBuildTurn<T>(
  { engine, emit, stopper }: ImageContext,
  tag: string,
  base: { readonly id: string; readonly reference: string },
  work: () => Promise<T>,
): Promise<T> {
  const name = `building-${tag.replace(':', '-')}`;
  for (let waited = false; ; waited = true) {
    const holder = await engine.createNamedContainer(name, offlineConfig(base.id, 'build-turn'));
    if (holder) {
      try {
        (await holder.attach()).socket.resume();
        await holder.start().catch((error: unknown) => {
          throw NO_SHELL.test(messageOf(error)) ? noShell(base.reference) : error;
        });
        return await work();
      } finally {
        await holder.remove();
      }
    }
    if (!waited) emit({ type: 'notice', text: 'waiting for another run to build the image' });
    const other = await engine.findContainer(name);
    await stopper.race(other?.awaitRemoval(ABANDONED_AFTER_MS) ?? Promise.resolve());
  }
}
