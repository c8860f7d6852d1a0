import { expect, test } from 'vitest';
import { checkOutputs } from '../../../src/cache/shared-entry';
import { PathPatterns } from '../../../src/model/path-patterns';

const folder = { type: 'directory', mode: 0o755 };
const link = (target) => ({ type: 'symlink', target });
const check = (outputs) => () => checkOutputs(Object.entries(outputs), new PathPatterns(['dist/']));

test.each([
  [{ 'dist/../source': folder }, 'not among'],
  [{ 'dist/.git/hooks': folder }, 'not among'],
  [{ 'dist/a': link('/etc') }, 'leads out'],
  [{ 'dist/a': link('../../other') }, 'leads out'],
  [{ 'dist/a': link('../.git/config') }, 'leads out'],
  [{ 'dist/a': link('..'), 'dist/b': link('a/..') }, 'leads out'],
  [{ 'dist/a': link('..'), 'dist/a/planted': folder }, 'behind a link'],
  [{ 'dist/A': link('..'), 'dist/a/planted': folder }, 'behind a link'],
])('a shared result may not hold %j', (outputs, reason) => expect(check(outputs)).toThrow(reason));

test('it may hold links that stay in the project', () => {
  expect(
    check({ dist: folder, 'dist/a': link('./b/'), 'dist/b': link('../src/index.js'), 'dist/c': link('..') }),
  ).not.toThrow();
});
