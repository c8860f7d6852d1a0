import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { followProgress } from '../../../../src/engine/docker/progress';

test("Docker 29's download figures are transient, as the older bars are", async () => {
  const messages = [
    { status: 'Pulling fs layer', id: 'a', progressDetail: {} },
    { status: 'Downloading', id: 'a', progressDetail: { current: 1, total: 4 } },
    { status: 'Extracting', id: 'a', progressDetail: { current: 2, units: 's' } },
  ];
  const lines = [];
  const stream = Readable.from(
    messages.map((message) => `${JSON.stringify(message)}\n`),
    { objectMode: false },
  );
  await followProgress(stream, (...line) => lines.push(line));
  expect(lines).toEqual([
    ['a: Pulling fs layer', false],
    ['a: Downloading 25%', true],
    ['a: Extracting', true],
  ]);
});
