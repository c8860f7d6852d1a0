import { expect, test } from 'vitest';
import { Screen } from '../../../src/named/screen';

const [ENTER, LEAVE] = ['\x1b[?1049h', '\x1b[?1049l'];
const at = (row, column, text) => `\x1b[${row};${column}H${text}`;

function screenWithLog() {
  const parts = [];
  const screen = new Screen({ rows: 4, columns: 30 }, (bytes) => parts.push(bytes));
  const write = (text) => new Promise((written) => screen.output.stdout.write(text, written));
  return { screen, write, log: () => Buffer.concat(parts).toString().replace(ENTER, '') };
}

async function logOf(...chunks) {
  const { screen, write, log } = screenWithLog();
  for (const chunk of chunks) await write(chunk);
  await screen.flush();
  return log();
}

test('plain output is logged as it is, on both sides of a full screen, wherever it is cut', async () => {
  const [before, after] = ['\x1b[31mred\x1b[0m, and wider than the screen is\r\n', '50%\r100%\r\n'];
  const written = `${before}${ENTER}${at(2, 1, 'two')}${at(2, 5, 'words')}${LEAVE}${after}`;
  const cuts = [...written].map((_, cut) => logOf(written.slice(0, cut), written.slice(cut)));
  expect([...new Set(await Promise.all(cuts))]).toEqual([`${before}two words\n${after}`]);
});

test('a pane that scrolls by changing single characters gives each of its lines once', async () => {
  const first = ['web│GET /1', 'api│GET /2', '   │GET /2'].map((text, row) => at(row + 1, 1, text)).join('');
  const scrolled = (...digits) => digits.map((digit, row) => at(row + 1, 10, digit)).join('');
  expect(await logOf(ENTER + first + scrolled(2, 2, 3) + scrolled(2, 3, 2))).toBe(
    'web │ GET /1\napi │ GET /2\nGET /2\nGET /3\nGET /2\n',
  );
});

test("curses' borders, a spinner and a redraw add nothing", async () => {
  const box = (spinner) =>
    `\x1b[2J\x1b[H\x1b(0lqqqqqqqqk${at(2, 1, `x\x1b(B${spinner} quick \x1b(0x`)}${at(3, 1, 'mqqqqqqqqj')}\x1b(B`;
  expect(await logOf(ENTER, box('⠋'), box('⠙'), box('/'))).toBe('⠋ quick\n');
});

test.each([
  ['the screen', ''],
  ['a part of it', '\x1b[2;4r\x1b[2;1H'],
])('lines that scroll off %s are all there', async (_, region) => {
  const lines = Array.from({ length: 20 }, (_, number) => `line ${number}\n`).join('');
  expect(await logOf(ENTER + region + lines.replaceAll('\n', '\r\n'))).toBe(lines);
});

test('a picture reaches the log while the program is still showing it', async () => {
  const { write, log } = screenWithLog();
  await write(ENTER + at(1, 1, 'ready'));
  await expect.poll(log).toBe('ready\n');
});
