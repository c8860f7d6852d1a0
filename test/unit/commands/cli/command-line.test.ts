import { expect, test } from 'vitest';
import { firstOperand, junitIn, optionIn, splitAtDashes } from '../../../../src/commands/cli/command-line';

const FLAGS = { file: { type: 'option', char: 'f' }, silent: { type: 'boolean', char: 's' } };

test.each([
  ['build', 0],
  ['-s build', 1],
  ['-f path build', 2],
  ['--file=path build', 1],
  ['-s -- build', 1],
  ['--file', 1],
])('in `%s`, the flags end at word %i', (line, index) => {
  expect(firstOperand(line.split(' '), FLAGS)).toBe(index);
});

test('only the first `--` parts a command line', () => {
  expect(splitAtDashes(['a', '--', 'b', '--', 'c'])).toEqual({ before: ['a'], after: ['b', '--', 'c'] });
});

test("an option's value follows it, or is attached", () => {
  const lines = [['-f', 'one'], ['--file=a=b'], ['--files', 'no']];
  expect(lines.map((words) => optionIn(words, ['-f', '--file']))).toEqual(['one', 'a=b', undefined]);
});

test("a dry run asks for no JUnit report, and nor do the task's own words", () => {
  const lines = ['t --junit a.xml', 't --junit a.xml -n', 't -- --junit a.xml'];
  expect(lines.map((line) => junitIn(line.split(' ')))).toEqual(['a.xml', undefined, undefined]);
});
