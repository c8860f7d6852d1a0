import { describe, expect, test } from 'vitest';
import { fledge, minimal, project, taskfile } from '../support/project';

const commandsOf = ({ tasks }) => Object.fromEntries(tasks.map(({ name, cmd }) => [name, cmd]));

describe('auto-detection', () => {
  const scripts = JSON.stringify({ scripts: { build: 'x', test: 'x', other: 'x' } });

  test.each([
    [{ 'Cargo.toml': '', 'package.json': '{}' }, 'build fmt lint test', 'cargo test'],
    [{ 'package.json': scripts }, 'build other test', 'npm test'],
    [{ 'package.json': '{ "scripts": { "docs": "x" } }', 'go.mod': '' }, 'build docs lint test', 'go test ./...'],
    [{ 'package.json': scripts, 'pnpm-lock.yaml': '' }, 'build other test', 'pnpm test'],
    [{ 'package.json': scripts, 'yarn.lock': '' }, 'build other test', 'yarn test'],
    [{ 'package.json': scripts, 'bun.lock': '' }, 'build other test', 'bun run test'],
    [{ 'go.mod': '' }, 'build lint test', 'go test ./...'],
    [{ 'setup.py': '' }, 'fmt lint test', 'pytest'],
    [{ 'requirements.txt': '' }, 'fmt lint test', 'pytest'],
    [
      { Makefile: 'CC := cc\n.PHONY: all\nall check: a.o\n\techo a: b\n%.o: %.c' },
      'all build check test',
      'make check',
    ],
    [{ 'CMakeLists.txt': 'project(a)' }, 'build', undefined],
    [{ Gemfile: '' }, 'lint test', 'bundle exec rake test'],
    [{ 'build.gradle.kts': '', gradlew: '#!/bin/sh' }, 'build test', './gradlew test'],
    [{ 'build.gradle.kts': '' }, 'build test', 'gradle test'],
    [{ 'pom.xml': '' }, 'build test', 'mvn test'],
    [{ 'Package.swift': '' }, 'build test', 'swift test'],
  ])('%j', async (files, names, testCommand) => {
    const listing = await project(files).json('run --list --json');
    expect([listing.auto_detected, Object.keys(commandsOf(listing)).join(' '), commandsOf(listing).test]).toEqual([
      true,
      names,
      testCommand,
    ]);
  });

  test('looks upwards, past a package.json that only sets a module type, and lists no script that is not there', async () => {
    const app = project({
      'package.json': '{ "scripts": { "a b": "echo ran" } }',
      'lib/package.json': '{ "type": "module" }',
    });
    expect(commandsOf(await app.json('list --json', { cwd: 'lib' }))).toEqual({ 'a b': "npm run 'a b'" });
    expect((await project({ 'package.json': '{}' }).run('run test')).stderr).toContain('package.json defines no task');
  });

  test('a detected task runs', async () => {
    const app = project({ 'build.gradle': '', gradlew: '#!/bin/sh\necho gradle "$@"' });
    expect((await app.run('run test -- --info')).stdout).toBe('gradle test --info\n');
  });

  test("is never merged into a file's `tasks`", async () => {
    const app = fledge(`tasks.own = { cmd = "true", description = "Mine", env.A = "1", dir = ".", deps = [] }`, {
      'Cargo.toml': '',
    });
    expect(await app.json('run -l --json')).toMatchObject({
      action: 'run_list',
      auto_detected: false,
      tasks: [{ name: 'own', cmd: 'true', description: 'Mine', env: { A: '1' }, dir: '.' }],
    });
  });

  test("gives a sandboxed task the stack's packages besides its own, and a state key unless its files name packages", async () => {
    const app = fledge(`tasks.plain = "true"\ntasks.own = { cmd = "true", packages = ["jq"] }`, { 'go.mod': '' });
    const settings = async (words) => (await app.json(`explain ${words} --sandbox --json`)).settings;
    expect(await settings('plain -p jq')).toMatchObject({
      packages: [{ value: 'go' }, { value: 'git' }, { value: 'small-tools' }, { value: 'jq' }],
      state_key: { value: 'default' },
    });
    expect(await settings('own')).toMatchObject({
      packages: [{ value: 'go' }, { value: 'git' }, { value: 'small-tools' }, { value: 'jq' }],
      state_key: null,
    });
  });
});

describe('starters', () => {
  test('run --init and lanes init write a valid file, and overwrite nothing', async () => {
    const app = project({ 'go.mod': '' });
    expect(await app.json('run --init --json')).toMatchObject({
      action: 'run_init',
      project_type: 'go',
      files_created: ['fledge.toml'],
    });
    expect(await app.json('lanes init --json')).toMatchObject({ action: 'init', lanes_added: ['ci', 'check'] });
    expect((await app.run('lanes run check -n')).stdout).toContain('1. parallel(fmt, lint) (parallel)');
    expect((await app.run('validate --strict')).status).toBe(0);
    const written = app.read('fledge.toml');
    expect([(await app.run('run --init')).status, (await app.run('lanes init')).status]).toEqual([1, 1]);
    expect(app.read('fledge.toml')).toBe(written);
  });

  test('lanes init uses only tasks that exist', async () => {
    const app = fledge('[tasks]\ntest = "true" # [lanes] come later', { 'Cargo.toml': '' });
    await app.run('lanes init');
    expect(await app.run('lanes run ci')).toMatchObject({ status: 0 });
  });

  test('init writes what is missing', async () => {
    const empty = project();
    expect((await empty.json('init --lang rust --json')).files_created).toEqual(['fledge.toml', 'runner.toml']);
    expect((await empty.run('validate --strict')).stdout).toContain('is valid: 4 tasks');
    expect((await taskfile('').json('init --json')).files_created).toEqual(['runner.toml']);
  });
});

describe('several task files', () => {
  const files = {
    'minimal.toml': 'tasks.build.echo = "minimal"\ntasks.only.echo = "only"',
    'fledge.toml': 'tasks.build = "echo fledge"\nlanes.ci.steps = ["build", "tsk:build", "only"]',
    '.tsk': 'build {\n echo tsk$WHERE\n}',
    'runner.toml': 'tasks."tsk:build".env_vars.WHERE = "!"',
  };

  test('a shared name must be qualified', async () => {
    const app = project(files);
    const bare = await app.run('run build');
    expect([bare.status, bare.stderr]).toEqual([2, expect.stringContaining('minimal:build, fledge:build, tsk:build')]);
    expect((await app.run('run fledge:build')).stdout).toBe('fledge\n');
    expect(Object.keys(commandsOf(await app.json('run --json')))).toEqual([
      'fledge:build',
      'minimal:build',
      'only',
      'tsk:build',
    ]);
  });

  test("a lane prefers its own file's tasks, and can use the others'", async () => {
    expect((await project(files).run('lanes run ci')).stdout).toBe('fledge\ntsk!\nonly\n');
  });
});

test.each(['Taskfile.tsk', 'taskfile.tsk', '.tsk'])('%s is found from below, and listed', async (name) => {
  const app = project({ [name]: 'b {\n @desc Build it\n @default\n true\n}', 'a/b/file': '' });
  expect((await app.run('run -l', { cwd: 'a/b' })).stdout).toMatch(/\nb +Build it \(default\)/);
});

test.each([
  [{ 'Taskfile.tsk': '' }, 'run', 0, 'no tasks'],
  [{ 'Taskfile.tsk': 't {\n true\n}' }, 'run nope', 1, 'no task named `nope`'],
  [{ 'Taskfile.tsk': 't {\n true\n}' }, 'run -f gone.tsk', 1, 'no taskfile at gone.tsk'],
  [{ 'Taskfile.tsk': 'A = 1\nB := 2' }, 'run', 2, 'Taskfile.tsk:2:1\n2 | B := 2'],
  [{ 'fledge.toml': '[tasks]\nbuild = cargo' }, 'run build', 2, 'fledge.toml:2:9\n2 | build = cargo'],
  [{ 'fledge.toml': 'tasks.t = "true"\nrelease.files = "x"' }, 'run t', 2, 'must be a list'],
  [{ 'fledge.toml': 'tasks.t.run = "true"' }, 'run t', 2, 'Rename `run` to `cmd`'],
  [{ 'fledge.toml': '[tasks]' }, 'run', 2, 'no tasks defined'],
  [{ 'fledge.toml': 'tasks.t = "true"' }, 'run nope', 2, 'Tasks: t'],
  [{ 'fledge.toml': '[lanes]' }, 'lanes run ci', 2, 'runner lanes init'],
  [{ 'fledge.toml': 'lanes.ci = ["a"]' }, 'lanes list', 2, 'Write [lanes.ci]'],
  [{ 'fledge.toml': 'lanes.ci.steps = []' }, 'lanes run ci', 2, 'has no steps'],
  [{ 'fledge.toml': 'lanes.ci.steps = [{ parallel = [{ parallel = [] }] }]' }, 'lanes run ci', 2, 'cannot be nested'],
  [{ 'fledge.toml': 'lanes.ci.steps = [{ run = "a", timeout = -1 }]' }, 'lanes run ci', 2, 'a whole number'],
  [{ 'fledge.toml': 'lanes.ci.steps = [{ run = "a" }]' }, 'lanes run ci --from 2', 2, 'out of range'],
  [{ 'fledge.toml': 'lanes.ci.steps = [{ parallel = [{ run = "a" }] }]' }, 'lanes run ci --from a', 2, '--from 1'],
  [
    { 'fledge.toml': 'tasks.d = "echo ran"\ntasks.t = { cmd = "sleep 1 &", deps = ["d"] }' },
    'run t -- x',
    2,
    'Put "$@"',
  ],
  [{ 'fledge.toml': 'tasks.t = "cat <<END\\nhi\\nEND"' }, 'run t -- x', 2, 'Put "$@"'],
  [{ 'fledge.toml': 'tasks.t = "true"' }, 'run --title a t', 2, 'unknown flag --title'],
  [{}, 'run', 2, 'runner init'],
])('%j: `%s` exits %i', async (files, command, status, message) => {
  expect(await project(files).run(command)).toMatchObject({
    status,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

describe('lanes', () => {
  test('list shows descriptions, sources and tiers', async () => {
    const imported = (source, name) => `# Imported from ${source}\nlanes.${name}.steps = ["t"]`;
    const app = fledge(`lanes.ci = { description = "All of it", steps = ["t"], fail_fast = false }`, {
      '.fledge/lanes/a.toml': imported('CorvidLabs/fledge-lanes/rust@v1.0.0', 'rust'),
      '.fledge/lanes/b.toml': imported('Friends/lanes', 'shared'),
      '.fledge/lanes/c.toml': imported('CorvidLabs/../other/lanes', 'sneaky'),
      '~/.config/fledge/config.toml': 'trust.orgs = ["friends"]',
    });
    expect((await app.json('lanes list --json')).lanes).toMatchObject([
      { name: 'ci', description: 'All of it', step_count: 1, fail_fast: false, trust_tier: 'local' },
      { description: null, trust_tier: 'official', source: 'CorvidLabs/fledge-lanes/rust@v1.0.0' },
      { trust_tier: 'team' },
      { trust_tier: 'unverified' },
    ]);
    expect((await app.run('lanes list')).stdout).toMatch(/rust +\(no description\) +CorvidLabs.*\[official\]/);
  });

  test('--dry-run gives the plan', async () => {
    const app = fledge(
      `tasks.t = "touch ran"\nlanes.ci.steps = ["t", { parallel = ["t", { run = "x" }], when = "CI", timeout = 30 }]`,
    );
    expect((await app.run('lanes run ci --dry-run')).stdout).toContain(
      '2. parallel(t, x) (parallel) [when=CI, timeout=30s]',
    );
    expect((await app.json('--ni lanes run ci --dry-run --json --from 2')).steps).toEqual([
      { step: 1, kind: 'task', name: 't', skipped: true },
      {
        step: 2,
        kind: 'parallel',
        when: 'CI',
        timeout: 30,
        items: [
          { kind: 'task', name: 't' },
          { kind: 'inline', name: 'x' },
        ],
      },
    ]);
    expect(app.has('ran')).toBe(false);
  });

  test('validate finds each fault once; warnings fail only with --strict', async () => {
    const broken = fledge(`[tasks]
      a = { deps = ["b"] }
      b = { deps = ["a"] }
      c = { deps = ["gone"] }
      [lanes.ci]
      steps = ["nope", { run = " " }, { parallel = [] }]`);
    const { status, stdout } = await broken.run('lanes validate --json');
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({
      path: broken.root,
      lane_count: 1,
      errors: [/:4:.*`gone`/, /a -> b -> a/, /step 1: .*`nope`/, /step 2: .*blank/, /step 3: .*empty/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
      warnings: [expect.stringContaining('no description')],
    });
    const plain = fledge('lanes.ci.steps = ["t"]', { '.fledge/lanes/a.toml': 'tasks.t = "true"' });
    const statuses = await Promise.all(
      ['lanes validate', 'lanes validate --strict'].map(async (words) => (await plain.run(words)).status),
    );
    expect(statuses).toEqual([0, 1]);
  });
});

test('validate covers every format', async () => {
  const app = minimal(
    `tasks.a = { args.x = "string", exec = "echo %{y}" }\ntasks.b = { exec = "true", profile = "nope" }`,
    {
      'fledge.toml': 'tasks.c = { cmd = "true", descripton = "" }',
      'Taskfile.tsk': 'd {\n @silnet\n}',
    },
  );
  const { errors, warnings } = await app.json('validate --json');
  expect(errors).toEqual([
    expect.stringMatching(/^minimal\.toml:1.*%\{y\}/),
    expect.stringMatching(/no profile named/),
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/^Taskfile\.tsk:2.*@silnet/),
    expect.stringMatching(/^fledge\.toml:1.*descripton/),
  ]);
});
