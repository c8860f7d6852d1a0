import { expect, test } from 'vitest';
import { ancestorsOf, isSafePath, isWithin, rebase } from '../../../src/system/paths';

test('a sibling whose name starts the same is not within a folder', () => {
  expect(['/a', '/a/b', '/ab'].map((path) => isWithin('/a', path))).toEqual([true, true, false]);
  expect(['/a/b', '/ab'].map((path) => rebase(path, '/a', '/x'))).toEqual(['/x/b', '/ab']);
});

test('ancestors come nearest first', () => {
  expect(ancestorsOf('/a/b')).toEqual(['/a/b', '/a', '/']);
});

test.each(['', '/a', 'a//b', 'a/../b', './a', 'a/.git/hooks', '.GIT', '.g\u200cit', 'a\0'])(
  '%j is no safe path',
  (path) => {
    expect(isSafePath(path)).toBe(false);
  },
);

test.each(['a/b', '.gitignore', '..a'])('%j is a safe path', (path) => {
  expect(isSafePath(path)).toBe(true);
});
