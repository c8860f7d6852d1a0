import { expect, test } from 'vitest';
import { differences } from '../../../src/image/contents';

const [LOCKED, FOUND] = [
  { a: '1', b: '1', same: '1' },
  { a: '2', c: '1', same: '1' },
];

test('an image differs from its lock by versions, and by what only one of them has', () => {
  expect(differences(LOCKED, FOUND, false)).toEqual([
    'a: locked at 1, 2 is installed',
    'b: locked at 1, not installed',
    'c: not locked, 1 is installed',
  ]);
});

test('between two bases, only versions count', () => {
  expect(differences(LOCKED, FOUND, true)).toEqual(['a: locked at 1, 2 is installed']);
});
