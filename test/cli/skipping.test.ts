import { chmodSync, readdirSync, readlinkSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { initGit } from '../support/git';
import { fledge, minimal, taskfile } from '../support/project';

const BUILD = `echo ran; mkdir -p dist/deep; cat src/* >dist/deep/all; chmod +x dist/deep/all; ln -sfn deep/all dist/link`;

function building(more = '', command = BUILD) {
  const app = fledge(
    `tasks.build = { cmd = "${command}", inputs = ["src/**", "!**/*.md"], outputs = ["dist/"] }\n${more}`,
    {
      'src/a': 'a',
      '.gitignore': 'dist\n',
    },
  );
  const runs = async (flags = '', options) => (await app.run(`run build ${flags}`.trim(), options)).stdout === 'ran\n';
  const reason = async (flags = '') => (await app.json(`explain build --json ${flags}`.trim())).reason;
  return { app, runs, reason };
}

test('touching an input does not run a task again; changing, adding or deleting one does', async () => {
  const { app, runs, reason } = building();
  expect([await reason(), await runs(), await runs()]).toEqual(['no success of it is on record', true, false]);
  utimesSync(app.path('src/a'), 1, 1);
  expect([await reason(), await runs()]).toEqual(['it is up to date', false]);
  for (const [change, why] of [
    [() => (app.write('src/a', 'b'), utimesSync(app.path('src/a'), 1, 1)), 'the input src/a has changed'],
    [() => app.write('src/b', ''), 'the input src/b is new'],
    [() => chmodSync(app.path('src/b'), 0o755), 'the input src/b has changed'],
    [() => rmSync(app.path('src/b')), 'the input src/b is gone'],
    [() => app.write('dist/deep/all', 'edited'), 'the output dist/deep/all has changed'],
  ]) {
    change();
    expect([await reason(), await runs(), await runs()]).toEqual([why, true, false]);
  }
  app.write('src/notes.md', '');
  expect([await runs(), await runs('--force')]).toEqual([false, true]);
});

test('arguments, variables, the command, deps and what a link leads to all count', async () => {
  const file = (command, dep) =>
    `tasks.dep = "${dep}"\ntasks.build = { cmd = "${command}", deps = ["dep"], inputs = ["link"], env_vars.TOKEN = { inherit = true } }`;
  const app = fledge(file('echo ran; :', 'true'), { target: 'one' });
  symlinkSync('target', app.path('link'));
  const runs = async (words = '', TOKEN = 'first-secret') =>
    (await app.run(`run build${words}`, { env: { TOKEN } })).stdout === 'ran\n';
  expect([
    await runs(),
    await runs(),
    await runs(' -- x'),
    await runs(),
    await runs('', 'second'),
    await runs(),
  ]).toEqual([true, false, true, true, true, true]);
  for (const [name, text] of [
    ['fledge.toml', file('echo ran;:', 'true')],
    ['fledge.toml', file('echo ran;:', ':')],
    ['target', 'two'],
  ]) {
    app.write(name, text);
    expect([await runs(), await runs()]).toEqual([true, false]);
  }
  expect((await app.shell('grep -rl first-secret ~')).stdout).toBe('');
});

test("a taskfile's variables count, wherever their values come from", async () => {
  const app = taskfile('build {\n  echo "ran $MODE"\n}\n', { 'runner.toml': 'tasks.build.inputs = []' });
  const output = async (MODE) => (await app.run('run build', { env: { MODE } })).stdout;
  expect([await output('a'), await output('a'), await output('b')]).toEqual(['ran a\n', '', 'ran b\n']);
});

test('a failed or interrupted run is never recorded, and nor is one whose input changed under it', async () => {
  const { app, reason } = building('', `. ./script`);
  for (const script of ['exit 1', 'echo more >>src/a']) {
    app.write('script', script);
    await app.run('run build');
    expect(await reason()).toBe('no success of it is on record');
  }
  app.write('script', 'true');
  await app.run('run build');
  app.write('script', `trap 'exit 0' INT; echo ready; while :; do sleep 0.1; done`);
  const running = app.start('run build --force');
  await running.waitFor(/ready/);
  running.child.kill('SIGINT');
  expect([(await running.ended).status, await reason()]).toEqual([130, 'no success of it is on record']);
});

test.each(['--host', '--sandbox'])('with %s, an edit that is put back while the task runs is seen', async (place) => {
  const app = fledge('tasks.t = { cmd = "echo begun; read x; cat a; read x", inputs = ["**"] }', { a: 'old\n' });
  const running = app.start(`run t ${place}`);
  await running.waitFor(/begun/);
  app.write('a', 'new\n');
  running.child.stdin.write('\n');
  await running.waitFor(/new/);
  app.write('a', 'old\n');
  running.child.stdin.end('\n');
  expect((await running.ended).stderr).toContain('`t` will run again next time: while it ran, a was written');
  const output = async () => (await app.run(`run t ${place}`, { input: '\n\n' })).stdout;
  expect([await output(), await output()]).toEqual(['begun\nold\n', '']);
});

test('what needs a dep that was not recorded runs again too', async () => {
  const app = fledge(
    `tasks.dep = { cmd = "cp a made; echo new >a", inputs = ["a"] }
     tasks.t = { cmd = "cat made", deps = ["dep"], inputs = [] }`,
    { a: 'old\n' },
  );
  expect([(await app.run('run t')).stdout, (await app.run('run t')).stdout]).toEqual(['old\n', 'new\n']);
});

test("a task is not recorded against a dep's outputs that were replaced before it started", async () => {
  const app = fledge(
    `tasks.dep = { cmd = "echo made >out", inputs = [], outputs = ["out"] }
     tasks.meddle = "[ -e once ] || echo other >out; touch once"
     tasks.t = { cmd = "cat out", deps = ["dep", "meddle"], inputs = [] }`,
  );
  const output = async () => (await app.run('run t')).stdout;
  expect([await output(), await output(), await output()]).toEqual(['other\n', 'made\n', '']);
});

test('a run that waits for another is recorded with the inputs that it finds afterwards', async () => {
  const app = fledge('tasks.t = { cmd = "cat a; read x", inputs = ["a"] }', { a: 'old\n' });
  const first = app.start('run t');
  await first.waitFor(/old/);
  const second = app.start('run t');
  await second.waitFor(/waiting for another run/);
  app.write('a', 'new\n');
  for (const { child } of [first, second]) child.stdin.end('\n');
  expect((await second.ended).stdout).toBe('new\n');
  app.write('a', 'old\n');
  expect((await app.run('run t', { input: '\n' })).stdout).toBe('old\n');
});

test('the cache keeps to its size, and damage to it only costs a run', async () => {
  const task = (name) =>
    `tasks.${name} = { cmd = "echo ran; head -c 60000 /dev/urandom >${name}", inputs = [], outputs = ["${name}"] }\n`;
  const app = fledge(task('a') + task('b'));
  const runs = async (name) =>
    (await app.run(`run ${name}`, { env: { RUNNER_CACHE_SIZE: '100k' } })).stdout === 'ran\n';
  expect([await runs('a'), await runs('b'), readdirSync(app.path('~/.cache/runner/tasks-v1')).length]).toEqual([
    true,
    true,
    1,
  ]);
  for (const damaged of ['files/*', 'success']) {
    await app.shell(`rm b; for file in ~/.cache/runner/*/*/${damaged}; do echo >$file; done`);
    expect([await runs('b'), await runs('b')]).toEqual([true, false]);
  }
});

describe.each([
  ['the host', '--host', ''],
  ['a mount', '--sandbox', ''],
  ['a copy', '--sandbox', 'copy'],
  ['a review', '--review', ''],
  ['isolation', '--isolated', ''],
])('with %s', (_, flag, workspace) => {
  test('deleted outputs are restored, with no container, and later tasks find them', async () => {
    const { app, runs } = building(
      `tasks.use = { cmd = "cat dist/link", deps = ["build"] }\nlanes.ci.steps = [{ run = "true" }, "use"]`,
    );
    if (workspace) app.write('runner.toml', `defaults.workspace = "${workspace}"`);
    initGit(app);
    expect(await runs(flag)).toBe(true);
    const restored = async (command) => {
      rmSync(app.path('dist'), { recursive: true, force: true });
      const result = await app.run(`${command} ${flag} --verbose`);
      if (flag === '--review') {
        expect(app.has('dist')).toBe(false);
        await app.run('changes apply');
      }
      expect([
        app.read('dist/link'),
        readlinkSync(app.path('dist/link')),
        statSync(app.path('dist/link')).mode & 0o100,
      ]).toEqual(['a', 'deep/all', 0o100]);
      return result;
    };
    expect(await restored('run build')).toMatchObject({ stdout: '', stderr: expect.not.stringContaining('container') });
    expect([(await restored('run use')).stdout, (await restored('lanes run ci')).stdout]).toEqual(['a', 'a']);
  });
});

test('in a copy, an input that an earlier step has changed counts', async () => {
  const { app } = building(`lanes.plain.steps = ["build"]\nlanes.edit.steps = [{ run = "echo b >src/a" }, "build"]`);
  initGit(app);
  const output = async (lane) => (await app.run(`lanes run ${lane} --isolated`)).stdout;
  expect([await output('plain'), await output('edit'), await output('edit'), app.read('dist/link')]).toEqual([
    'ran\n',
    'ran\n',
    '',
    'b\n',
  ]);
});

test('a changed package runs the task again; a skipped task needs no engine', async () => {
  const { runs, reason } = building();
  expect([await runs('--sandbox'), await reason('-p jq'), await reason('--sandbox')]).toEqual([
    true,
    'its image has changed',
    'it is up to date',
  ]);
  const { app } = building();
  await app.run('run build --sandbox');
  expect((await app.run('run build --sandbox', { env: { DOCKER_HOST: `unix://${app.outside}/none` } })).status).toBe(0);
});

test('inputs behind a link count, as does the kind of action; a deleted source is not brought back', async () => {
  const file = (kind) =>
    `tasks.t = { ${kind} = "echo ran", inputs = ["lib/*.txt", "absolute", "src/"], outputs = ["src/"] }`;
  const app = minimal(file('exec'), { 'real/a.txt': '', target: '', 'src/a': '', 'src/b': '' });
  symlinkSync('real', app.path('lib'));
  symlinkSync(app.path('target'), app.path('absolute'));
  const runs = async () => (await app.run('run t --host')).stdout === 'ran\n';
  const changes = [
    Boolean,
    () => app.write('real/a.txt', 'new'),
    () => app.write('target', 'new'),
    () => app.write('minimal.toml', file('bash')),
    () => rmSync(app.path('src/b')),
  ];
  for (const change of changes) {
    change();
    expect([await runs(), await runs()]).toEqual([true, false]);
  }
  expect(app.has('src/b')).toBe(false);
});

test('a pattern that matches nothing is pointed out', async () => {
  const app = fledge(
    'tasks.a = { cmd = "true", inputs = ["fledge.toml", "scr/**"] }\ntasks.b = { cmd = "true", outputs = ["dsit/"] }',
  );
  initGit(app);
  for (const [command, warning] of [
    ['a', 'inputs'],
    ['a', 'inputs'],
    ['b --isolated', 'outputs'],
  ])
    expect((await app.run(`run ${command}`)).stderr).toMatch(
      new RegExp(`" in \`${warning}\` matches no file\n.*fledge.toml:`),
    );
  expect((await app.json('validate --json')).warnings).toEqual([expect.stringContaining('"scr/**"')]);
});

test.each([
  ['"app/(shop)/**"', 'app/(shop)/page.tsx'],
  ['"app/[id]/*.ts"', 'app/[id]/page.ts'],
  ['"src/**", "!src/gen/**", "src/gen/keep.ts"', 'src/gen/keep.ts'],
  ['"*a*a*a*a*a*a*a*ab"', `${'a'.repeat(50)}b`],
  ['"src/**/*.ts"', 'shared/a.ts'],
  ['"outside"', '../target'],
])('with inputs of %s, an edit to %s runs the task', async (inputs, file) => {
  const app = fledge(`tasks.t = { cmd = "echo ran", inputs = ["base", ${inputs}] }`, {
    base: '',
    [file]: '',
    ['a'.repeat(50)]: '',
    'src/.keep': '',
  });
  symlinkSync('../shared', app.path('src/linked'));
  symlinkSync('../target', app.path('outside'));
  const runs = async () => (await app.run('run t')).stdout === 'ran\n';
  expect([await runs(), await runs()]).toEqual([true, false]);
  app.write(file, 'edited');
  expect(await runs()).toBe(true);
});

test('when the inputs cannot all be read, the task runs, and runner says why', async () => {
  const app = fledge('tasks.t = { cmd = "echo ran", inputs = ["lib/"] }', { '../lib/a': '' });
  symlinkSync('../lib', app.path('lib'));
  await app.run('run t');
  expect(await app.run('run t')).toMatchObject({
    stdout: 'ran\n',
    stderr: expect.stringContaining('lib leads out of the project'),
  });
});

test('of two runs at once, the second waits and is skipped', async () => {
  const app = fledge(
    'tasks.t = { cmd = "echo 1 >>out; echo begun; read line; echo 2 >>out", inputs = [], outputs = ["out"] }',
  );
  const first = app.start('run t');
  await first.waitFor(/begun/);
  const second = app.start('run t');
  await second.waitFor(/waiting for another run/);
  first.child.stdin.end('\n');
  expect([await second.ended, app.read('out')]).toMatchObject([{ status: 0, stdout: '' }, '1\n2\n']);
});

test('an output that is a link is not restored without what it leads to', async () => {
  const { app, runs } = building(
    '',
    'echo ran; mkdir -p .build/public; echo page >.build/public/a; ln -sfn .build/public dist',
  );
  await runs();
  rmSync(app.path('dist'));
  expect(await runs()).toBe(false);
  await app.shell('rm -r dist .build');
  expect([await runs(), app.read('dist/a')]).toEqual([true, 'page\n']);
});

test('an isolated build that keeps its state, and goes by file times, sees an edit', async () => {
  const app = fledge('tasks.t = "[ /state/built -nt source ] || cp source /state/built; cat /state/built"', {
    source: 'one',
  });
  initGit(app);
  await app.run('run t --isolated --state-key k');
  app.write('source', 'two');
  expect((await app.run('run t --isolated --state-key k')).stdout).toBe('two');
});
