import { expect, test } from 'vitest';
import { labelledOutput } from '../../../src/run/task-output';
import { CapturedOutput } from '../../../src/system/output';

async function labelled(name, ...chunks) {
  const captured = new CapturedOutput();
  const output = labelledOutput(name, captured);
  for (const chunk of chunks) output.stdout.write(chunk);
  output.flush();
  await new Promise((ended) => output.stdout.end(ended));
  return captured.text().stdout;
}

test('each line gets one label, however it is cut, and the last is ended', async () => {
  expect(await labelled('t', 'o', 'ne\ntwo\nth', 'ree')).toBe('[t] one\n[t] two\n[t] three\n');
});

test('a label is one line, and cannot instruct GitHub Actions', async () => {
  expect(await labelled('a\n##[b]', 'line\n')).toBe('[a ## [b]] line\n');
});
