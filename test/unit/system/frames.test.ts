import { expect, test } from 'vitest';
import { encodeFrame, FrameReader } from '../../../src/system/frames';

test('frames arrive whole, wherever the bytes are cut', () => {
  const bytes = Buffer.concat([encodeFrame('a', 1, 'é'), encodeFrame('b', 2)]);
  for (let cut = 0; cut < bytes.length; cut++) {
    const reader = new FrameReader(64);
    expect([bytes.subarray(0, cut), bytes.subarray(cut)].flatMap((part) => reader.read(part))).toEqual([
      { type: 'a', id: 1, body: Buffer.from('é') },
      { type: 'b', id: 2, body: Buffer.alloc(0) },
    ]);
  }
});

test('a frame that is too large is refused by its header', () => {
  expect(new FrameReader(64).read(encodeFrame('a', 1, 'x'.repeat(64)).subarray(0, 9))).toBeUndefined();
});
