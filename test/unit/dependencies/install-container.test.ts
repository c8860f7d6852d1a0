import { finished } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { lineSink } from '../../../src/dependencies/install-container';

test("an install's output is whole when it comes byte by byte", async () => {
  const lines = [];
  const sink = lineSink((line) => lines.push(line));
  for (const byte of Buffer.from('✓ é\n🎉')) sink.write(Buffer.of(byte));
  await finished(sink.end());
  expect(lines).toEqual(['✓ é', '🎉']);
});
