import { expect, test } from 'vitest';
import { logLines } from '../../../src/report/log';
import { CapturedOutput } from '../../../src/system/output';

const WRITTEN = '\x1b]0;title\x07\x1b[31mred\x1b[0m\r\n\x1b[6nnext\x1b[3;1Hrow';

test.each([
  [false, 'red\nnext\nrow'],
  [true, '\x1b[31mred\x1b[0m\nnext\nrow'],
])('with colours %s, a log is the same wherever its bytes are cut', async (keepsColours, expected) => {
  for (let cut = 0; cut < WRITTEN.length; cut++) {
    const captured = new CapturedOutput();
    const lines = logLines(captured.stdout, keepsColours);
    lines.write(WRITTEN.slice(0, cut));
    await new Promise((ended) => lines.end(WRITTEN.slice(cut), ended));
    expect(captured.text().stdout).toBe(expected);
  }
});
