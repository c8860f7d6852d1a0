import { expect, test } from 'vitest';
import { MountTable } from '../../../../src/sandbox/setup/mount-table';

const line = (id, parent, point, options) =>
  `${id} ${parent} 8:1 /source ${point} ${options},relatime - ext4 /dev/a rw\n`;
const PROJECT = line(2, 1, '/', 'rw') + line(3, 2, '/my\\040app', 'rw');
const HOOKS = '/my\\040app/hooks';

test.each([
  ['a read-only mount', PROJECT + line(4, 3, HOOKS, 'ro'), true],
  ['one that is listed before its parents', line(4, 3, HOOKS, 'ro') + PROJECT, true],
  ['a writable mount', PROJECT + line(4, 3, HOOKS, 'rw'), false],
  ['a lost mount', PROJECT, false],
  ['one with a writable mount on top', PROJECT + line(4, 3, HOOKS, 'ro') + line(5, 4, HOOKS, 'rw'), false],
  ['one that the project was mounted over', PROJECT + line(4, 2, HOOKS, 'ro'), false],
  ['a table that could not be read', '', false],
])('%s', (_, table, expected) => {
  expect(new MountTable(table).hasReadOnly('/my app/hooks')).toBe(expected);
});
