import type { Engine, Transfer } from '../engine/engine.js';
import type { ImageDetails } from '../engine/types.js';
import { messageOf, SandboxError } from '../model/errors.js';
import { withProgress, type Emit } from '../model/events.js';
import type { Stopper } from '../model/stopper.js';
import { DEFAULT_BASE } from './recipe.js';

/** What `runner image bootstrap` makes. It stands in for the default base. */
export const BOOTSTRAPPED_BASE = 'runner-base:trixie';

export interface ImageContext {
  readonly engine: Engine;
  readonly emit: Emit;
  readonly stopper: Stopper;
}

export interface BaseImage extends ImageDetails {
  readonly reference: string;
}

export function transferOf({ emit, stopper }: ImageContext): Transfer {
  return { abortSignal: stopper.aborted, onProgress: (line, transient) => emit({ type: 'progress', line, transient }) };
}

export async function findBase(engine: Engine, base: string): Promise<BaseImage | undefined> {
  for (const reference of base === DEFAULT_BASE ? [BOOTSTRAPPED_BASE, base] : [base]) {
    const details = await engine.findImage(reference);
    if (details) return { ...details, reference };
  }
  return undefined;
}

export async function pullBase(context: ImageContext, base: string): Promise<BaseImage> {
  try {
    await withProgress(context.emit, `pulling ${base}`, () => context.engine.pull(base, transferOf(context)));
  } catch (error) {
    if (base !== DEFAULT_BASE) throw error;
    const hint = "If no image registry can be reached, `runner image bootstrap` makes a base from Debian's packages.";
    throw new SandboxError(messageOf(error), { cause: error, hint });
  }
  const pulled = await findBase(context.engine, base);
  if (!pulled) throw new SandboxError(`the engine reported no error, but did not pull ${base}`);
  return pulled;
}
