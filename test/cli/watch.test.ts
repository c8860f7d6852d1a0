import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fledge, PLACES } from '../support/project';

const WAITING = /waiting for changes/;

async function stop(running) {
  running.child.kill('SIGINT');
  const result = await running.ended;
  expect(result.status).toBe(130);
  return result;
}

describe.each(PLACES)('with %s', (place) => {
  test('a server is restarted at each save, and what it started does not survive', async () => {
    // One process prints and waits, since a shell can lose a SIGINT between two commands.
    const serve = '#!/usr/bin/perl\n$| = 1; print "serving ", `cat page`, "\\n"; sleep 300';
    const server =
      'if [ -e /proc/$(cat pid)/cwd ] && grep -qs 31415 /proc/$(cat pid)/cmdline; then echo survivor; fi; (sleep 31415 & echo $! >pid); ./serve';
    const app = fledge(`tasks.serve = "${server}"`, { serve, page: 'v0', pid: '0', '.gitignore': 'pid' });
    const running = app.start(`watch serve -d 50 ${place}`);
    for (const version of [0, 1, 2]) {
      await running.waitFor(new RegExp(`serving v${version}`));
      app.write('page', `v${version + 1}`);
    }
    await running.waitFor(/serving v3/);
    expect((await stop(running)).stdout).not.toContain('survivor');
  });

  test("the task's own outputs do not make it loop", async () => {
    const app = fledge(`tasks.build = "date +%N >>old.log; date +%N >new.txt; cat source"`, {
      source: 'first\n',
      'old.log': '',
    });
    const running = app.start(`watch build -d 300 ${place}`);
    await running.waitFor(/old\.log .*seems to be written by the run itself/);
    app.write('source', 'second\n');
    await running.waitFor(/second\n[^]*waiting/);
    app.write('new.txt', 'an edit between runs');
    await running.waitFor(/new\.txt changed[^]*waiting/);
    expect((await stop(running)).stdout).toMatch(/^(first\n){1,5}second\nsecond\n$/);
  });
});

test('ignored files, other extensions and other folders do not count', async () => {
  const app = fledge(`tasks.t = "echo ran"`, {
    '.gitignore': 'dist/',
    'src/.gitignore': '*.gen.ts\n!keep.gen.ts',
    'src/dist/a.ts': '',
  });
  const running = app.start('watch t -d 200 -p src -e .ts,js');
  await running.waitFor(WAITING);
  for (const file of [
    'top.ts',
    'src/a.md',
    'src/a.gen.ts',
    'src/dist/a.ts',
    'src/node_modules/a.ts',
    'src/keep.gen.ts',
  ])
    app.write(file, 'x');
  expect((await running.waitFor(/runner: (.*) changed/))[1]).toBe('src/keep.gen.ts');
  await stop(running);
});

test('a lane is watched through failures and a half-edited file', async () => {
  const app = fledge(`lanes.ci.steps = [{ run = "exit 1" }]`);
  const running = app.start('watch ci --lane -d 50');
  await running.waitFor(/Lane ci failed[^]*waiting/);
  app.write('fledge.toml', 'lanes.ci.steps = [');
  await running.waitFor(/not valid TOML[^]*waiting/);
  app.write('fledge.toml', `lanes.ci.steps = [{ run = "true" }]`);
  await running.waitFor(/Lane ci completed/);
  await stop(running);
});

test('an unknown name is an error at once', async () => {
  expect((await fledge('tasks.t = "true"').run('watch nope')).status).toBe(2);
});

test.each(['watch t -d 50', 'watch t -d 50 -p src/ui'])(
  '`%s` follows a folder that is removed and made again',
  async (command) => {
    const app = fledge('tasks.t = "ls src/ui"', { 'src/ui/first': '' });
    const running = app.start(command);
    await running.waitFor(WAITING);
    for (const round of [1, 2, 3, 4]) {
      rmSync(app.path('src/ui'), { recursive: true });
      mkdirSync(app.path('src/ui'));
      await running.waitFor(/changed[^]*waiting/);
      app.write(`src/ui/new${round}`, '');
      await running.waitFor(new RegExp(`new${round}\n[^]*waiting`));
    }
    await stop(running);
  },
);

test("untouched links are no change; an input is one though git ignores it, and its folder's other files are not", async () => {
  const app = fledge('tasks.t = { cmd = "true", inputs = [".env", "gen/keep"] }', {
    '.gitignore': '.env\ngen/',
    '.env': '',
    'gen/keep': '',
    'dir/a': '',
  });
  for (const target of ['dir', 'dir/a', 'absent']) symlinkSync(target, app.path(`link-${target.replace('/', '-')}`));
  const running = app.start('watch t -d 50');
  await running.waitFor(WAITING);
  for (const file of ['.env', 'gen/keep']) {
    app.write('gen/other', file);
    app.write(file, 'edited');
    await running.waitFor(/changed[^]*waiting/);
  }
  expect((await stop(running)).stderr.match(/(?<=runner: ).* changed/g)).toEqual(['.env changed', 'gen/keep changed']);
});

test("whatever the cache counts is watched, for a lane's deps too", async () => {
  const app = fledge(
    `tasks.dep = { cmd = "echo ran", inputs = ["src/**", "lib/*.txt", "outward"] }
     tasks.t = { cmd = "true", deps = ["dep"] }
     lanes.ci.steps = ["t"]`,
    { '.gitignore': '*~\nreal', 'src/target/a': '', 'real/a.txt': '', '../outside': '' },
  );
  symlinkSync('real', app.path('lib'));
  symlinkSync('../outside', app.path('outward'));
  const running = app.start('watch ci --lane -d 50');
  await running.waitFor(WAITING);
  const files = ['src/target/a', 'src/later/node_modules/a', 'src/a~', 'real/later.txt', '../outside'];
  for (const file of files) {
    app.write(file, 'edited');
    await running.waitFor(/changed[^]*waiting/);
  }
  const { stdout, stderr } = await stop(running);
  expect(stderr.match(/(?<=runner: ).*(?= changed)/g)).toEqual(files);
  expect(stdout.match(/^ran$/gm)).toHaveLength(files.length + 1);
});

test('a folder that is moved in counts, as does what an input links to; a declared output does not', async () => {
  const app = fledge('tasks.t = { cmd = "date +%N >out", inputs = [".env"], outputs = ["out"] }', {
    '.gitignore': 'secrets',
    'secrets/env': '',
    '../feature/old': '',
  });
  symlinkSync('secrets/env', app.path('.env'));
  const running = app.start('watch t -d 50');
  await running.waitFor(WAITING);
  for (const change of [
    () => renameSync(app.path('../feature'), app.path('feature')),
    () => app.write('.env', 'new'),
  ]) {
    change();
    await running.waitFor(/changed[^]*waiting/);
  }
  expect((await stop(running)).stderr.match(/(?<=runner: ).* (changed|seems)/g)).toEqual([
    'feature/old changed',
    'secrets/env changed',
  ]);
});
