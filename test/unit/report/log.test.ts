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

test.each([
  ['\x1b(0lqk\x1b(B\x1b[mquick\x1b(0x\x1b(B', '┌─┐quick│'],
  ['\x1b)0\x0emqj\x0f jump', '└─┘ jump'],
  ['\x1b(0q\x1bcq', '─q'],
  ['\x1b[1Gtwo\x1b[1Cwords\x1b[20Gapart', 'two words apart'],
])('what a program draws among plain lines is readable: %j', async (written, expected) => {
  const captured = new CapturedOutput();
  const lines = logLines(captured.stdout, false);
  for (const character of written) lines.write(character);
  await new Promise((ended) => lines.end(ended));
  expect(captured.text().stdout).toBe(expected);
});
