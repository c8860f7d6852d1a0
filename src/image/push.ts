import type { EngineContext } from '../engine/engine.js';
import type { ImageDetails } from '../engine/images.js';
import { messageOf, SandboxError } from '../system/errors.js';
import { digestReference, inPhase, transferOptions } from './base.js';
import { PUSHED_TAG_PREFIX } from './labels.js';

const TRIES = 3;
/** How a registry can fail when several machines push one image at once. */
const MAY_PASS = /HTTP status: 5\d\d|unknown blob|blob unknown/i;

/** Pushes an image under a tag that ends in `id`, and resolves with its reference by digest. */
export async function pushImage(
  context: EngineContext,
  image: ImageDetails,
  repository: string,
  id: string,
): Promise<string> {
  const { images } = context.engine;
  const tag = PUSHED_TAG_PREFIX + id;
  const reference = `${repository}:${tag}`;
  await images.tag(image.id, reference);
  await inPhase(context, { name: 'push', subject: reference }, async (pushing) => {
    for (let tries = 1; ; tries++) {
      try {
        return await images.push(repository, tag, transferOptions(pushing));
      } catch (error) {
        if (tries === TRIES || !MAY_PASS.test(messageOf(error))) throw error;
      }
    }
  });
  const pushed = await images.find(reference);
  const digest = pushed && digestReference({ ...pushed, reference });
  if (!digest?.includes('@')) throw new SandboxError(`the engine gave no digest for ${reference}`);
  return digest;
}
