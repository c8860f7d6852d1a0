import { linkSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { installEnvironment } from '../../../src/dependencies/install-environment';
import { variableValues } from '../../../src/model/variables';
import { resolveEnvironment } from '../../../src/project/layering';
import { loadProject } from '../../../src/project/load';
import { settingsFromFlags } from '../../../src/settings/flags';
import { settingDifferences } from '../../../src/settings/joining';
import { taskRequests } from '../../../src/trust/grants';
import { CALLER } from '../../support/environments';
import { minimal } from '../../support/project';

const caller = { ...CALLER, variables: { MINE: 'mine' } };
const appWith = (settings, files = {}) => minimal(`[tasks.t]\nexec = "true"\n${settings}`, files);
const valuesIn = (app) => variableValues(environmentOf(app), caller);

function environmentOf(app, flags = {}) {
  const project = loadProject(app.root);
  return resolveEnvironment(project, project.tasks.find('t'), settingsFromFlags(flags), caller);
}

test('later files beat earlier ones, and `env_vars` and secrets beat both', () => {
  const app = appWith('env_file = ["a", "b"]\nenv_vars.C = "own"\nsecrets.KEY = ["example.com"]', {
    a: 'A=a\nB=a\nC=a\nKEY=real',
    b: 'B=$B+b\nD=$B $C\nE= # none',
  });
  expect(valuesIn(app)).toEqual({ A: 'a', B: 'a+b', C: 'own', D: 'a+b own', E: '' });
});

test("a file sees the caller's variable only if the task inherits it", () => {
  const files = { a: 'A=${MINE:-none}' };
  expect(valuesIn(appWith('env_file = "a"', files))).toEqual({ A: 'none' });
  expect(valuesIn(appWith('env_file = ["a"]\nenv_vars.MINE.inherit = true', files)).A).toBe('mine');
});

test('an optional variable that is unset is left out, or left to a file', () => {
  const optional = ['A', 'B', 'MINE'].map((name) => `env_vars.${name} = { inherit = true, optional = true }`);
  const app = appWith(`env_file = ["a"]\n${optional.join('\n')}`, { a: 'A=a\nMINE=a' });
  expect(valuesIn(app)).toStrictEqual({ A: 'a', MINE: 'mine' });
  expect(taskRequests(environmentOf(app)).map(({ subject }) => subject)).toEqual(['A', 'B', 'MINE']);
});

test.each([
  ['A=$MINE', 'A uses a variable that neither'],
  ['MINE', 'MINE uses a variable that neither'],
  ['A="\\0000"', 'A has a NUL'],
  [`A=a\n${'A=$A$A\n'.repeat(40)}`, 'past 1000000 characters'],
])('case %# is refused', (a, problem) => expect(() => valuesIn(appWith('env_file = ["a"]', { a }))).toThrow(problem));

test.each([
  ['none', 'does not exist'],
  ['.', 'is not a regular file'],
])('the path %s stops a run, but not a plan', (path, problem) => {
  const environment = environmentOf(appWith(`env_file = ["${path}"]`));
  expect(() => variableValues(environment, caller)).toThrow(problem);
});

test('a file that is outside or hidden is a grant, under any of its names, unless it is typed', () => {
  const paths = ['plain', '../out', 'to-out', 'hidden', 'to-hidden', 'hard', 'behind'];
  const files = { plain: '', '../out': '', hidden: '', behind: '' };
  const app = appWith(`env_file = ${JSON.stringify(paths)}\nhide = ["hidden*"]`, files);
  symlinkSync('../out', app.path('to-out'));
  symlinkSync('hidden', app.path('to-hidden'));
  symlinkSync('behind', app.path('hidden-link'));
  linkSync(app.path('hidden'), app.path('hard'));
  const environment = environmentOf(app, { 'env-file': [app.path('../typed')] });
  expect(taskRequests(environment).map(({ kind, subject }) => [kind, subject])).toEqual(
    ['../out', '../out', 'hidden', 'hidden', 'hard', 'behind'].map((name) => ['env-file', app.path(name)]),
  );
  expect(taskRequests(installEnvironment(environment, 'install', new Map(), () => true))).toEqual([]);
});

test('a file that becomes a link after the plan is not read', () => {
  const app = appWith('env_file = ["a"]', { a: '', '../out': 'A=secret' });
  const environment = environmentOf(app);
  rmSync(app.path('a'));
  symlinkSync('../out', app.path('a'));
  expect(() => variableValues(environment, caller)).toThrow('has become a link');
});

test('a command cannot join a sandbox with a file that needs a new grant', () => {
  const app = appWith('');
  const running = environmentOf(app);
  expect(settingDifferences(running, environmentOf(app, { 'env-file': [app.path('../out')] }))).toEqual([]);
  app.write('runner.toml', 'defaults.env_file = ["../out"]');
  expect(settingDifferences(running, environmentOf(app))).toEqual([expect.stringContaining(app.path('../out'))]);
});
