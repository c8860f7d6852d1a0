import { expect, test } from 'vitest';
import { bareTaskWords } from '../../../../src/commands/cli/bare-task';

const COMMANDS = { run: { flags: { package: { type: 'option', char: 'p' } } }, list: {}, 'services:start': {} };
const wordsOf = (line) => bareTaskWords(COMMANDS, line.split(' '))?.join(' ');

test.each(['dev', 'dev --help', '-p list dev', '--json dev -- list', 'services:seed', 'services/test', 'constructor'])(
  '`runner %s` is for run',
  (line) => expect(wordsOf(line)).toBe(line),
);

test.each([
  '',
  'list',
  '--json list',
  'services',
  'services dev',
  'services:start',
  'lane',
  '-p dev',
  '-- dev',
  '-V dev',
])('`runner %s` is not', (line) => expect(wordsOf(line)).toBeUndefined());

test("--help before a task's name asks for that task's help", () => {
  expect(wordsOf('-h dev')).toBe('dev --help');
});
