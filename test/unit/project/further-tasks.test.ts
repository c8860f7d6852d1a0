import { symlinkSync } from 'node:fs';
import { relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectImages } from '../../../src/app/shared/project-images';
import { discover } from '../../../src/project/discover';
import { resolveEnvironment, runsInSandbox } from '../../../src/project/layering';
import { loadProject } from '../../../src/project/load';
import { project } from '../../support/project';

const SANDBOX = { sandbox: { value: true, origin: { label: '--sandbox', typed: true } } };
const json = JSON.stringify;
const NODE = json({ scripts: { dev: 'vite' }, dependencies: { vite: '1' } });
const FULL_STACK = { 'frontend/package.json': NODE, 'backend/requirements.txt': 'flask', 'backend/app.py': '' };

function load(files) {
  const app = project({ '.git/HEAD': '', ...files });
  const caller = { uid: 1, gid: 1, name: 'me', home: app.home, directory: app.root, variables: {} };
  return { app, caller, project: loadProject(app.root) };
}

const namesOf = (tasks) => tasks.map(({ name }) => name).join(' ');
const detectedIn = (files) => namesOf(load(files).project.tasks.detected());

function sandboxOf(files, name) {
  const { project, caller } = load(files);
  const environment = resolveEnvironment(project, project.tasks.find(name), SANDBOX, caller);
  const installations = environment.dependencies?.installations ?? [];
  return {
    ...environment,
    packages: environment.packages.map(({ value }) => value).filter((each) => !/^(git|small-tools)$/.test(each)),
    installs: installations.map(({ manager, directory }) => `${manager} ${relative(project.root, directory) || '.'}`),
  };
}

describe('lent tasks', () => {
  test("come from one or two folders down, and from a workspace's packages at any depth", () => {
    const files = {
      'package.json': json({ workspaces: ['libs/*/*'] }),
      'web/package.json': NODE,
      'apps/api/justfile': 'up:',
      'too/far/down/package.json': NODE,
      'libs/ui/forms/package.json': NODE,
    };
    expect(detectedIn(files)).toBe('apps/api/up libs/ui/forms/dev web/dev');
  });

  test('do not come from what is ignored, hidden, installed, linked or another repository', () => {
    const folders = ['out', 'a/tmp', 'b/tmp', '.cache', 'node_modules/x', 'vendor/x', 'env/lib', 'clone'];
    const { app, project } = load({
      ...Object.fromEntries(folders.map((folder) => [`${folder}/package.json`, NODE])),
      '.gitignore': '/out/\r\ntmp\r\n',
      'b/.gitignore': '!tmp',
      'env/pyvenv.cfg': '',
      'clone/.git/HEAD': '',
    });
    symlinkSync('b/tmp', app.path('link'));
    expect(namesOf(project.tasks.detected())).toBe('b/tmp/dev');
  });

  test('do not come from under a file that could set limits for them', () => {
    const { tasks } = load({ 'apps/runner.toml': '', 'apps/web/package.json': NODE }).project;
    expect(tasks.detected()).toEqual([]);
    expect(() => tasks.find('apps/web/dev')).toThrow(
      expect.objectContaining({ hint: expect.stringContaining('such as apps/runner.toml, lends no tasks') }),
    );
  });

  test('lose to a task with a slash in its own name', () => {
    const { tasks } = load({ 'mise.toml': 'tasks."web/dev" = "x"', 'web/package.json': NODE }).project;
    expect([tasks.find('web/dev'), ...tasks.detected()].map(({ summary }) => summary)).toEqual([
      'mise run web/dev',
      'mise run web/dev',
    ]);
  });

  test("each have their own folder's toolchain and install", () => {
    const files = { ...FULL_STACK, 'go.mod': '', 'frontend/.nvmrc': '20' };
    expect(sandboxOf(files, 'frontend/dev')).toMatchObject({ packages: ['node@20'], installs: ['npm frontend'] });
    expect(sandboxOf(files, 'backend/test')).toMatchObject({
      packages: ['python', 'python3-pytest'],
      installs: ['pip backend'],
    });
  });

  test('are read only when they are wanted, and a broken file costs only its own', () => {
    const files = { 'fledge.toml': 'tasks.own = "x"', 'web/package.json': NODE, 'bad/package.json': '{' };
    const { tasks } = load(files).project;
    expect([tasks.find('own').summary, tasks.find('web/dev').summary]).toEqual(['x', 'npm run dev']);
    expect(tasks.further.faults()).toEqual([]);
    expect(namesOf(tasks.detected())).toBe('web/dev');
    expect(() => tasks.find('bad/dev')).toThrow(
      expect.objectContaining({ hint: expect.stringContaining('bad/package.json is not valid JSON') }),
    );
  });
});

test.each([
  [{ 'package.json': '{}', 'a/justfile': 'x:', 'a/deno.json': '{}', 'a/composer.json': '{}' }, ''],
  [{ justfile: 'x:', 'a/package.json': '{}' }, 'a'],
  [{ justfile: 'x:', 'a/file': '' }, ''],
  [{ 'mise.toml': 'tools.jq = "1"', 'a/file': '' }, 'a'],
])('in %j, the root of the folder a is %j', (files, root) => {
  const { app } = load(files);
  expect(relative(app.root, discover(app.path('a')).root)).toBe(root);
});

describe('beside a task file', () => {
  test('its own names win', () => {
    const files = { 'fledge.toml': 'tasks.test = "own"', 'go.mod': '', justfile: 'test:' };
    expect(detectedIn(files)).toBe('build just:test lint');
    expect(load(files).project.tasks.find('test').summary).toBe('own');
    expect(detectedIn({ 'fledge.toml': '[tasks]', 'go.mod': '' })).toBe('build lint test');
  });

  test('a minimal.toml sandboxes them, under its defaults', () => {
    const files = { 'minimal.toml': '[defaults]\nnetwork = "none"', 'package.json': NODE, ...FULL_STACK };
    const { project } = load(files);
    expect(new Set(project.tasks.detected().map((task) => runsInSandbox(project, task)))).toEqual(new Set([true]));
    expect(sandboxOf(files, 'frontend/dev')).toMatchObject({ network: { value: 'none' }, installs: ['npm frontend'] });
  });

  test('--file leaves only the tasks of its taskfile', () => {
    const { app } = load({ 'other.tsk': '', 'package.json': NODE });
    expect(loadProject(app.root, 'other.tsk').tasks.lookUp('dev')).toBeUndefined();
  });
});

describe("another program's task", () => {
  test("gets that program, all of the project's toolchains, and what its file calls", () => {
    const files = {
      'go.mod': 'require a v1.0.0',
      'package.json': NODE,
      justfile: 'a:\n  go test\nb:\n  npm ci\n  python3 x.py',
    };
    expect(sandboxOf(files, 'a')).toMatchObject({
      packages: ['node@24', 'go', 'just', 'python'],
      installs: ['npm .', 'go .'],
    });
    expect(sandboxOf(files, 'b').installs).toEqual(['go .']);
  });

  test('gets the version of the program that the project pins', () => {
    const files = { 'Taskfile.yml': 'tasks: { a: b }', '.tool-versions': 'task 3.44.0' };
    expect(sandboxOf(files, 'a')).toMatchObject({ packages: ['conda:go-task@3.44.0'], warnings: [] });
  });

  test('gets the projects below that it names, or else that its file names', () => {
    const justfile = 'web:\n  cd frontend && npm run dev\napi:\n  cd backend && flask run\nall: web api';
    const files = { ...FULL_STACK, 'other/go.mod': '', justfile };
    expect(sandboxOf(files, 'web').installs).toEqual(['npm frontend']);
    expect(sandboxOf(files, 'all').installs.toSorted()).toEqual(['npm frontend', 'pip backend']);
  });

  test('is told when it names two projects of one language', () => {
    const files = { 'api/package.json': NODE, 'web/package.json': NODE, justfile: 'all:\n  a api web' };
    expect(sandboxOf(files, 'all')).toMatchObject({
      installs: ['npm api'],
      warnings: [{ message: expect.stringMatching(/goes without that of .*\/web$/) }],
    });
  });

  test('gets nothing where detection is off', () => {
    const files = { 'mise.toml': 'tasks.a = "b"', 'runner.toml': 'defaults.packages = []' };
    expect(sandboxOf(files, 'a')).toMatchObject({ packages: [], variables: new Map() });
  });
});

describe('the images that are built and locked', () => {
  const ownersIn = (files) =>
    projectImages(load(files))
      .flatMap(({ environments }) => environments.map(({ owner }) => owner))
      .filter(Boolean)
      .sort();
  const ROOT = { 'package.json': NODE, justfile: 'up:', 'web/package.json': NODE };

  test.each([
    [ROOT, ['detected:up', 'fledge:dev']],
    [{ 'web/package.json': NODE }, ['detected:web/dev']],
    [{ ...ROOT, 'runner.lock': 'version = 2' }, ['fledge:dev']],
    [{ ...ROOT, 'fledge.toml': 'tasks.own = "x"' }, ['fledge:own']],
    [{ ...ROOT, 'fledge.toml': '', 'runner.toml': '[tasks."web/dev"]' }, ['detected:web/dev']],
  ])('%j: %j', (files, owners) => {
    expect(ownersIn(files)).toEqual(owners);
  });
});
