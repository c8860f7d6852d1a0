import { expect, test } from 'vitest';
import { pushImage } from '../../../src/image/push';
import { Stopper } from '../../../src/system/stopper';

const BUSY = 'received unexpected HTTP status: 500 Internal Server Error';

/** Pushes through an engine whose pushes fail with these messages, and then succeed. */
function pushAfter(...failures) {
  const images = {
    tag: async () => undefined,
    push: async () => (failures.length > 0 ? Promise.reject(new Error(failures.shift())) : undefined),
    find: async () => ({ id: 'sha256:1', digests: ['registry.test/app@sha256:2'] }),
  };
  return pushImage(
    { engine: { images }, emit: () => undefined, stopper: new Stopper() },
    { id: 'sha256:1' },
    'registry.test/app',
    'id',
  );
}

test("a push is tried again after a registry's own error, but not for ever, and not after a refusal", async () => {
  expect(await pushAfter(BUSY, BUSY)).toBe('registry.test/app@sha256:2');
  await expect(pushAfter(BUSY, BUSY, BUSY)).rejects.toThrow(BUSY);
  await expect(pushAfter('denied')).rejects.toThrow('denied');
});
