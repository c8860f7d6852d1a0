import { expect, test } from 'vitest';
import { PathSet } from '../../../src/git/tracked';

test('on a disk that folds names, a tracked file is found under any spelling', () => {
  const found = (folds) =>
    ['Cafe\u0301.md', 'readme'].map((name) => new PathSet(['Caf\u00e9.md', 'README'], folds).has(name));
  expect([found(true), found(false)]).toEqual([
    [true, true],
    [false, false],
  ]);
});
