import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { deno } from '../../../src/ecosystems/deno';
import { detected } from '../../support/detection';

const json = JSON.stringify;
const IMPORTS = { 'deno.json': json({ imports: { a: 'npm:a' } }) };
const NODE = { 'package.json': json({ dependencies: { a: '1' }, scripts: { test: 'true' } }) };
const task = (command) => ({ 'fledge.toml': `tasks.t = ${json(command)}` });

test.each([
  [{ 'deno.jsonc': '\ufeff// ours\n{,}' }, 'deno'],
  [{ 'deno.lock': '{ "version": "5" }' }, 'deno'],
  [{ ...IMPORTS, 'deno.lock': '{\r\n  "version": "3"\r\n}' }, 'deno@1'],
  [{ 'deno.json': json({ lock: { path: 'ours.lock' } }), 'ours.lock': '{"version": "2"}' }, 'deno@1'],
  [{ ...IMPORTS, '.dvmrc': 'v2.1.4\n' }, 'deno@2.1.4'],
  [{ ...IMPORTS, '.dvmrc': '1.30.0\n' }, 'deno@1'],
  [{ ...IMPORTS, '.dvmrc': '2.1.4', '.tool-versions': 'deno 2.2.0' }, 'deno@2.2.0'],
])('%j gives %s', (files, name) => {
  expect(detected(files).packages).toEqual([name, 'git', 'small-tools']);
});

test.each([
  ['an older lock', { ...IMPORTS, 'runner.lock': 'version = 2' }, undefined],
  ["a task of Node's", IMPORTS, 'test'],
  ["a deno.lock in npm's project", { 'deno.lock': '{}', 'package-lock.json': '{}' }, undefined],
])('%s gets nothing of Deno', (_, files, name) => {
  const { packages, installations } = detected({ ...NODE, ...files }, { task: name });
  expect(packages).not.toContain('deno');
  expect(installations.map(({ manager }) => manager)).toEqual(['npm']);
});

test.each([
  [{ 'deno.json': '{}' }, {}],
  [IMPORTS, { deno: [] }],
  [{ 'deno.json': json({ imports: {}, vendor: true }) }, {}],
  [{ 'deno.json': json({ imports: {}, nodeModulesDir: 'auto' }) }, { deno: ['node_modules'] }],
  [{ ...NODE, 'deno.json': json({ nodeModulesDir: 'none' }) }, { deno: [] }],
  [{ ...NODE, ...IMPORTS }, { deno: ['node_modules'] }],
  [
    { ...NODE, ...IMPORTS, 'yarn.lock': '' },
    { yarn: ['node_modules'], deno: [] },
  ],
  [
    { ...NODE, ...IMPORTS, ...task('npm run build && deno test') },
    { npm: ['node_modules'], deno: [] },
  ],
])('in %j, the managers fill %j', (files, folders) => {
  const { installations, root } = detected({ ...task('deno test'), ...files }, { task: 't' });
  const found = installations.map((each) => [each.manager, each.folders.map((path) => relative(root, path))]);
  expect(Object.fromEntries(found)).toEqual(folders);
});

test("a member's install is the whole workspace's", () => {
  const files = {
    'deno.jsonc': json({ workspace: { members: ['./a', 'libs/*'] } }),
    'a/deno.json': json({ importMap: 'map.json' }),
    'a/map.json': '{}',
    'libs/b/package.json': '{}',
    'other/deno.json': '{}',
  };
  const { installations, root } = detected(files, { cwd: 'a' });
  expect(installations[0].manifests.map((path) => relative(root, path))).toEqual(Object.keys(files).slice(0, 4));
});

test('the step with the open network sees no script, and no leave to run one', () => {
  const files = {
    'deno.json': json({ imports: {}, allowScripts: ['npm:a'], tasks: { a: 'b' } }),
    ...NODE,
    ...task('deno test'),
  };
  const { installations, reader } = detected(files, { task: 't' });
  expect([...deno.treeInputs(installations[0], reader).files.values()]).toEqual([
    '{"imports":{}}',
    '{"dependencies":{"a":"1"}}',
  ]);
});

test.each([
  ['deno install', true],
  ['deno i --frozen', true],
  ['deno install -g npm:a', false],
  ['deno install npm:a', false],
  ['deno task install', false],
])('whether `%s` fills the project itself: %s', (command, does) => {
  expect(deno.commandEffect(command.split(' ')) !== undefined).toBe(does);
});
