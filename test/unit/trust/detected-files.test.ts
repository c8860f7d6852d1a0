import { expect, test } from 'vitest';
import { declarationsOf } from '../../../src/project/declared';
import { resolveEnvironment } from '../../../src/project/layering';
import { loadProject } from '../../../src/project/load';
import { assess } from '../../../src/trust/assessment';
import { trackControlFiles } from '../../../src/trust/sandbox-changes';
import { project } from '../../support/project';

const scripts = (command, more) => JSON.stringify({ scripts: { t: command }, ...more });
const OWN = { 'fledge.toml': 'tasks.own = "x"' };

/** The files that a run on the host asks about, after a sandbox has made these changes. */
function askedAbout(files, changes, name) {
  const app = project({ '.git/HEAD': '', ...files });
  const caller = { uid: 1, gid: 1, name: 'me', home: app.home, directory: app.root, variables: {} };
  const endSandbox = trackControlFiles(caller, app.root, app.root);
  for (const [file, text] of Object.entries(changes)) app.write(file, text);
  endSandbox();

  const loaded = loadProject(app.root);
  const task = loaded.tasks.find(name);
  const members = [{ task, environment: resolveEnvironment(loaded, task, {}, caller) }];
  const { questions } = assess(caller, loaded, declarationsOf(loaded, caller), [{ kind: 'run', name, members }]);
  return questions.map(({ asks }) => /after the change to "(.*)"/.exec(asks)[1]);
}

test.each([
  [{ ...OWN, 'package.json': scripts('a') }, { 'package.json': scripts('b') }, 't'],
  [{ 'web/package.json': scripts('a') }, { 'web/package.json': scripts('b') }, 'web/t'],
  [OWN, { 'a/b/Makefile': 't:' }, 'a/b/t'],
  [{ justfile: 't:' }, { justfile: 't:\n  b' }, 't'],
  [{ justfile: "import 'ci/more.just'\nt:" }, { 'ci/more.just': 'b:' }, 't'],
  [{}, { 'Taskfile.yml': 'tasks: { t: b }' }, 't'],
  [{ 'web/mise.toml': 'tasks.t = "a"' }, { 'mise.local.toml': 'env.A = "b"' }, 'web/t'],
  [{}, { '.config/mise/config.toml': 'tasks.t = "b"' }, 't'],
  [{ 'deno.jsonc': '{ "tasks": { "t": "a" } }' }, { 'deno.jsonc': '{ "tasks": { "t": "b" } }' }, 't'],
  [{ 'composer.json': scripts('a') }, { 'composer.json': scripts('b') }, 't'],
  [{ 'setup.py': '' }, { 'manage.py': 'import django' }, 'test'],
])('in %j, %j holds up %s', (files, changes, name) => {
  expect(askedAbout(files, changes, name)).toEqual(Object.keys(changes));
});

test.each([
  [{ ...OWN, 'package.json': scripts('a') }, { 'package.json': scripts('b'), justfile: 'own:' }, 'own'],
  [{ 'package.json': scripts('a') }, { justfile: 't:', 'web/package.json': scripts('b') }, 't'],
  [{ 'web/package.json': scripts('a') }, { 'api/package.json': scripts('b') }, 'web/t'],
  [{ 'composer.json': scripts('a') }, { 'composer.json': scripts('a', { require: { b: '1' } }) }, 't'],
])('in %j, %j does not hold up %s', (files, changes, name) => {
  expect(askedAbout(files, changes, name)).toEqual([]);
});
