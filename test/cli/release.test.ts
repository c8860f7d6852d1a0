import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { initGit } from '../support/git';
import { project } from '../support/project';

/** `@` marks where the project's version stands. Every other version in these files must stay. */
const MANIFESTS = {
  'plugin.toml': '[other]\nversion = "1.2.3"\n[plugin]\nversion = "@"\n',
  'Cargo.toml': '[workspace]\n[dependencies.dep]\nversion = "1.2.3"\n[package]\nname = "app"\nversion = "@" # kept\n',
  'package.json': '\uFEFF{\r\n\t"config": { "version": "1.2.3" },\r\n\t"version": "@"\r\n}',
  'pyproject.toml': "[project]\nversion = '@'\n",
  'setup.cfg': '[metadata]\nversion = @\n',
  'build.gradle.kts': 'plugins { id("x") version "1.2.3" }\nversion = "@"\n',
  'build.gradle': "version '@'\n",
  'pom.xml':
    '<project><parent><version>1.2.3</version></parent><!-- <version>1.2.3</version> --><version>@</version></project>',
  'app.gemspec': 's.version = "@"\n',
  'member/Cargo.toml':
    'package = { name = "member", version = "1.2.3" }\ndependencies.app = { path = "..", version = "=@" }',
  'Cargo.lock':
    '[[package]]\nname = "dep"\nversion = "1.2.3"\nsource = "x"\n[[package]]\nname = "app"\nversion = "@"\n',
  'package-lock.json': '{"version":"@","packages":{"":{"version":"@"},"node_modules/a":{"version":"1.2.3"}}}',
  'flake.nix': '{ version = "@"; other.version = "1.2.3"; }',
};

const at = (version) =>
  Object.fromEntries(Object.entries(MANIFESTS).map(([name, text]) => [name, text.replaceAll('@', version)]));

function repository(files) {
  const app = project({ 'package.json': '{ "version": "1.2.3" }', ...files });
  const git = initGit(app);
  const snapshot = () => [git('status', '--porcelain'), git('diff', 'HEAD'), git('show-ref')];
  return { app, git, snapshot };
}

test('bumps every manifest and listed file, exactly as the dry run says', async () => {
  const { app, git, snapshot } = repository({
    ...at('1.2.3'),
    'README.md': 'no version here',
    'fledge.toml': 'release.files = ["flake.nix", "./flake.nix", "README.md", "missing"]',
  });
  const before = snapshot();
  const planned = await app.json('release minor --dry-run --json');
  expect(snapshot()).toEqual(before);
  expect(planned).toMatchObject({
    version: '1.3.0',
    tag: 'v1.3.0',
    will_tag: true,
    files_to_bump: Object.keys(MANIFESTS),
  });

  expect(await app.json('release minor --json')).toMatchObject({
    old_version: '1.2.3',
    files_bumped: planned.files_to_bump,
    pushed: false,
  });
  expect(Object.fromEntries(Object.keys(MANIFESTS).map((name) => [name, app.read(name)]))).toEqual(at('1.3.0'));
  expect([git('status', '--porcelain'), git('log', '-1', '--format=%s'), git('describe')]).toEqual([
    '',
    'chore: release v1.3.0',
    'v1.3.0',
  ]);
});

test('the changelog lists the commits since the last tag, by type, above earlier entries', async () => {
  const { app, git } = repository();
  await app.run('release patch');
  for (const subject of ['Fix!: a crash', 'plain words', 'add: more']) git('commit', '--allow-empty', '-m', subject);
  await app.run('release v2.0.0');
  expect(
    app
      .read('CHANGELOG.md')
      .replace(/\d{4}-\d\d-\d\d/g, 'DATE')
      .replace(/ \([\da-f]{7,}\)/g, '')
      .split('\n\n'),
  ).toEqual([
    '# Changelog',
    ...['## [v2.0.0] - DATE', '### Features', '- more', '### Fixes', '- a crash', '### Other', '- plain words'],
    ...['## [v1.2.4] - DATE', '### Features', '- the start\n'],
  ]);
});

test('without a manifest the version comes from a tag, and each part can be left out', async () => {
  const app = project({ 'go.mod': '' });
  const git = initGit(app);
  git('tag', 'v0.4.9');
  expect(await app.json('release major --no-tag --no-changelog --no-bump --json')).toMatchObject({
    version: '1.0.0',
    tag_created: false,
  });
  expect([git('tag'), app.has('CHANGELOG.md')]).toEqual(['v0.4.9', false]);
});

test('--pre-lane runs first, and --push publishes the commit and the tag', async () => {
  const { app, git } = repository({ 'fledge.toml': 'lanes.ci.steps = [{ run = "cp package.json ../seen" }]' });
  git('init', '--bare', '../remote');
  git('remote', 'add', 'origin', '../remote');
  expect((await app.run('release patch --pre-lane ci --push')).status).toBe(0);
  expect([app.read('../seen'), git('-C', '../remote', 'describe', 'main')]).toEqual([
    '{ "version": "1.2.3" }',
    'v1.2.4',
  ]);
});

describe('leaves everything as it was', () => {
  const listing = (file) => ({ 'fledge.toml': `release.files = ["${file}"]`, '../outside': 'version = 1.0.0' });

  test.each([
    ['a dirty tree', {}, ({ app }) => app.write('new', ''), '', 'uncommitted changes'],
    ['an existing tag', {}, ({ git }) => git('tag', 'v1.2.4'), '', 'already exists'],
    ['a path out of the root', listing('../outside'), Boolean, '', 'escapes the project root'],
    [
      'a link out of the root',
      listing('link'),
      ({ app }) => symlinkSync('../outside', app.path('link')),
      '--allow-dirty',
      'escapes the project root',
    ],
    [
      'a failed lane',
      { 'fledge.toml': 'lanes.ci.steps = [{ run = "false" }]' },
      Boolean,
      '--pre-lane=ci',
      'lane `ci` failed',
    ],
    [
      'a hook that refuses',
      {},
      ({ app }) => app.write('.git/hooks/pre-commit', '#!/bin/sh\necho no thanks; exit 1'),
      '',
      'no thanks',
    ],
    ['a push that fails', {}, ({ git }) => git('remote', 'add', 'origin', '../nowhere'), '--push', 'git push failed'],
  ])('after %s', async (_, files, prepare, flag, message) => {
    const made = repository(files);
    prepare(made);
    const before = made.snapshot();
    const { status, stderr } = await made.app.run(`release patch ${flag}`.trim());
    expect([status, stderr, made.snapshot()]).toEqual([1, expect.stringContaining(message), before]);
  });
});
