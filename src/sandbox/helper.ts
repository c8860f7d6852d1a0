import type { EngineContext } from '../engine/engine.js';
import { baseCandidates, findImage, pullImage } from '../image/base.js';
import { DEFAULT_BASE } from '../image/image-spec.js';
import { NO_PINS } from '../image/pins.js';
import { Stopper } from '../system/stopper.js';
import type { CopyContext } from '../workspace/copies/copy-container.js';
import { Supervisor } from './protocol/supervisor.js';

/**
 * Adds `startHelper` to a context, so that `workspace/` can start containers without knowing of images or the protocol.
 */
export function copyContextOf(context: EngineContext): CopyContext {
  async function imageId(): Promise<string> {
    const candidates = baseCandidates({ base: DEFAULT_BASE, isDefaultBase: true, pins: NO_PINS });
    return ((await findImage(context, candidates)) ?? (await pullImage(context, DEFAULT_BASE))).id;
  }
  const shortened = (id: string): string => id.replace('sha256:', '').slice(0, 12);
  return {
    ...context,
    helperImage: () => imageId().then(shortened),
    async startHelper(spec) {
      const image = await imageId();
      // A start that is given up half way would leave the new volumes with nobody to remove them.
      const container = await context.engine.start({ ...spec, image }, new Stopper());
      return { container, shell: new Supervisor(container.main), image: shortened(image) };
    },
  };
}
