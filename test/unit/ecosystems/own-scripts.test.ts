import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { plannedTree } from '../../support/trees';

/** Each step of the project's own install, as its folder and its command. */
function stepsOf(manifest, files = {}) {
  const { app, ownSteps } = plannedTree({
    'package.json': JSON.stringify(manifest),
    'package-lock.json': '{}',
    ...files,
  });
  return ownSteps.map(({ directory, words }) => `${relative(app.root, directory) || '.'}: ${words.at(-1)}`);
}

test("a package's scripts run after those of the packages that it needs, and the root's last", () => {
  const scripts = { postinstall: 'true' };
  const files = {
    'a/package.json': JSON.stringify({ name: 'a', dependencies: { b: '*' }, scripts }),
    'b/package.json': JSON.stringify({ name: 'b', dependencies: { a: '*' }, scripts }),
  };
  expect(stepsOf({ workspaces: ['a', 'b'], scripts: { ...scripts, prepare: 'true' } }, files)).toEqual([
    'b: postinstall',
    'a: postinstall',
    '.: postinstall',
    '.: prepare',
  ]);
});

test.each([
  ['husky', []],
  ['husky install || true', []],
  ['husky && tsc', ['.: prepare']],
])('a `prepare` of %j has the steps %j', (prepare, steps) => {
  expect(stepsOf({ scripts: { prepare } })).toEqual(steps);
});

test('an addon is built though no script says so', () => {
  expect(stepsOf({}, { 'binding.gyp': '' })).toEqual(['.: rebuild']);
});

test("the project's own `ignore-scripts` holds", () => {
  expect(stepsOf({ scripts: { postinstall: 'true' } }, { '.npmrc': 'ignore-scripts=true' })).toEqual([]);
});
