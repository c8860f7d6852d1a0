import { relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { initGit } from '../../support/git';
import { plannedTree } from '../../support/trees';

const json = (value) => JSON.stringify(value, null, 2);
const manifest = (more = {}) => json({ name: 'app', version: '1.0.0', dependencies: { a: '1.0.0' }, ...more });
const lock = (own = '1.0.0', a = '1.0.0') =>
  json({
    name: 'app',
    version: own,
    lockfileVersion: 3,
    packages: { '': { name: 'app', version: own, dependencies: { a } }, 'node_modules/a': { version: a } },
  });
const NPM = { 'package.json': manifest(), 'package-lock.json': lock() };
const keyOf = (files) => plannedTree(files).key;

describe("a tree's key", () => {
  test.each([
    ['nothing but the place', {}],
    ['the version', { 'package.json': manifest({ version: '2.0.0' }), 'package-lock.json': lock('2.0.0') }],
    ['a script', { 'package.json': manifest({ scripts: { postinstall: 'true' } }) }],
    ["a tool's settings in the manifest", { 'package.json': manifest({ prettier: { semi: false } }) }],
    ['a source file', { 'index.js': '' }],
  ])('stays when %s changes', (_, changed) => {
    expect(keyOf({ ...NPM, ...changed })).toBe(keyOf(NPM));
  });

  test.each([
    ['a locked version', { 'package-lock.json': lock('1.0.0', '1.0.1') }],
    ['a range', { 'package.json': manifest({ dependencies: { a: '^1.0.0' } }) }],
    ['an override', { 'package.json': manifest({ overrides: { b: '1' } }) }],
    ['a setting', { '.npmrc': 'legacy-peer-deps=true' }],
    ['a patch', { 'patches/a.patch': '' }],
  ])('changes with %s', (_, changed) => {
    expect(keyOf({ ...NPM, ...changed })).not.toBe(keyOf(NPM));
  });

  test('changes with the bytes of a local archive', () => {
    const files = { ...NPM, 'package.json': manifest({ dependencies: { a: 'file:vendor/a.tgz' } }) };
    const [one, same, other] = ['1', '1', '2'].map((bytes) => keyOf({ ...files, 'vendor/a.tgz': bytes }));
    expect([one === same, one === other]).toEqual([true, false]);
  });

  test.each([
    ['*', true],
    ['^1.0.0', false],
  ])("when a workspace's package is asked for as %s, whether its version can change freely: %s", (range, stays) => {
    const root = { ...NPM, 'package.json': manifest({ workspaces: ['b'], dependencies: { b: range } }) };
    const [one, other] = ['1.0.0', '2.0.0'].map((version) =>
      keyOf({ ...root, 'b/package.json': json({ name: 'b', version }) }),
    );
    expect(one === other).toBe(stays);
  });
});

test.each([
  ['a dependency from git', { 'package.json': manifest({ dependencies: { a: 'github:me/a' } }) }, 'scripts'],
  ['a pnpmfile', { 'pnpm-lock.yaml': '', '.pnpmfile.cjs': '' }, 'settings'],
  ['a plugin of Yarn', { 'yarn.lock': '__metadata:', '.yarnrc.yml': 'plugins: [./a.cjs]' }, 'settings'],
  ['a setting that names a program', { 'package-lock.json': lock(), '.npmrc': 'git=./a' }, 'settings'],
])("with %s, unpacking runs code, so the tree and the downloads are one project's", (_, more, code) => {
  const [one, other] = [1, 2].map(() => plannedTree({ 'package.json': manifest(), ...more }));
  expect([one.inputs.code, one.downloads.project]).toEqual([code, one.app.root]);
  expect([one.key === other.key, one.downloads.digest === other.downloads.digest]).toEqual([false, false]);
});

test.each([
  ['simple-git@3.27.0:', 'none'],
  ["'@changesets/git@3.0.0':", 'none'],
  ['git@1.0.0:', 'none'],
  ['repo: git@example.com:me/a.git', 'scripts'],
])('with %j in a lock file, the code that unpacking runs is: %s', (line, code) => {
  expect(plannedTree({ 'package.json': manifest(), 'pnpm-lock.yaml': line }).inputs.code).toBe(code);
});

test.each([
  [{}, true],
  [{ isolated: true }, false],
])('with %j, whether a tree gets what git ignores in a local package: %s', (flags, isGiven) => {
  const files = {
    'package.json': manifest({ dependencies: { a: 'file:./a' } }),
    'pnpm-lock.yaml': '',
    '.gitignore': 'built.js',
    ...Object.fromEntries(['a/package.json', 'a/index.js', 'a/built.js'].map((path) => [path, '{}'])),
  };
  const { app, inputs } = plannedTree(files, flags, initGit);
  expect(['a/index.js', 'a/built.js'].map((path) => inputs.files.has(app.path(path)))).toEqual([true, isGiven]);
});

test('without a lock file nothing verifies a tree, so another project does not get it', () => {
  expect(keyOf({ 'package.json': manifest() })).not.toBe(keyOf({ 'package.json': manifest() }));
});

test('the step that unpacks gets no script, no source and nothing hidden', () => {
  const { app, inputs } = plannedTree(
    { ...NPM, 'package.json': manifest({ scripts: { prepare: 'evil' } }), 'index.js': '', '.npmrc': 'a=secret' },
    { hide: ['.npmrc'] },
  );
  expect([...inputs.files.keys()].map((path) => relative(app.root, path))).toEqual(Object.keys(NPM));
  expect(String(inputs.files.get(app.path('package.json')))).not.toContain('evil');
});
