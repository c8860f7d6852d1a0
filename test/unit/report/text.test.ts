import { expect, test } from 'vitest';
import { duration, printable, size, table, visible } from '../../../src/report/text';

test("a file's text cannot restyle the terminal, or reorder a line", () => {
  expect(printable('\x1b[31ma\rb\u202ec\n\t')).toBe('a\uFFFDb\uFFFDc\n\t');
});

test('a diff shows control characters, and drops none', () => {
  expect(visible('\x1b[8ma')).toBe('\\u001b[8ma');
});

test('sizes and times are rounded', () => {
  expect([0, 999, 1234, 5e9].map(size)).toEqual(['0 B', '999 B', '1.23 kB', '5 GB']);
  expect([12.4, 1250, 59_990, 61_000].map(duration)).toEqual(['12ms', '1.3s', '1m 0.0s', '1m 1.0s']);
});

test('a very long cell does not widen its column', () => {
  const long = 'x'.repeat(61);
  expect(
    table([
      ['a', '1'],
      ['bcd', '2'],
      [long, '3'],
    ]),
  ).toBe(`a    1\nbcd  2\n${long}  3\n`);
});
