import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { containersGone, containersOf } from '../support/engine';
import { engineProxy } from '../support/engine-proxy';
import { fledge, PLACES, project } from '../support/project';

const STAGES = { build: /\/build\?/, start: /\/start$/ };

/** Starts a run, and resolves when it has come as far as the stage, where the engine keeps it waiting. */
async function reach(stage, env) {
  const app = project({
    'runner.toml': stage === 'build' ? `defaults.setup = ["true ${randomUUID()}"]` : '',
    '../tmp/.keep': '',
  });
  let arrive;
  const arrived = new Promise((resolve) => (arrive = resolve));
  const engine = await engineProxy(({ url }) => STAGES[stage]?.test(url) && (arrive(), true));
  const TMPDIR = app.path('../tmp');
  const running = app.start(['exec', 'sh', '-c', 'echo ready; sleep 300'], { env: { ...engine.env, ...env, TMPDIR } });
  await (stage === 'run' ? running.waitFor(/ready/) : Promise.race([arrived, running.waitFor(/ready/)]));

  async function leftovers() {
    await containersGone(app.root, { running: true });
    await project().run('exec true', { env: { TMPDIR } });
    return [...(await containersOf(app.root)), ...readdirSync(TMPDIR).filter((name) => name !== '.keep')];
  }
  return { engine, running, leftovers };
}

describe.each(['build', 'start', 'run'])('during a %s', (stage) => {
  test.each([
    ['dies', 'die', /connection to the engine was lost/],
    ['hangs', 'hang', /engine has (stopped answering|not answered)/],
  ])('an engine that %s ends the run with a message', async (_, fault, message) => {
    const { engine, running, leftovers } = await reach(stage, {
      RUNNER_ENGINE_TIMEOUT: fault === 'hang' ? '15' : undefined,
    });
    engine[fault]();
    expect(await running.ended).toMatchObject({ status: 125, stderr: expect.stringMatching(message) });
    engine.die();
    expect(await leftovers()).toEqual([]);
  });

  test.each([
    [{ build: 'SIGINT', start: 'SIGTERM', run: 'SIGHUP' }[stage], { build: 130, start: 143, run: 129 }[stage]],
    ['SIGKILL', null],
  ])('%s leaves nothing beyond the next invocation', async (signal, status) => {
    const { running, leftovers } = await reach(stage);
    running.child.kill(signal);
    expect([(await running.ended).status, await leftovers()]).toEqual([status, []]);
  });
});

test('a full disk under the output is a failure that is named', async () => {
  const app = fledge('tasks.t = "true"');
  for (const command of ['list', 'exec -- yes']) {
    expect(await app.shell(`runner ${command} >/dev/full`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no space left'),
    });
  }
});

test('a write that fails leaves each file as it was', async () => {
  const text = 'tasks = { fmt = "true", test = "true" }\n';
  const [app, empty] = [fledge(text, { 'Cargo.toml': '', 'runner.toml': 'defaults.packages = []' }), project()];
  const results = await Promise.all([
    app.shell('ulimit -f 0; runner lanes init'),
    app.shell('ulimit -f 0; runner lock'),
    empty.shell('ulimit -f 0; runner init'),
  ]);
  expect(results.map(({ status }) => status > 0)).toEqual([true, true, true]);
  expect([app.read('fledge.toml'), readdirSync(app.root), readdirSync(empty.root)]).toEqual([
    text,
    ['Cargo.toml', 'fledge.toml', 'runner.toml'],
    [],
  ]);
});

test('a damaged file of ours is reported, with its remedy', async () => {
  const app = project({ 'runner.toml': 'defaults.workspace = "review"' });
  await app.run('exec touch new');
  await app.shell('for file in $(find ~ -name "*.json"); do echo "{" >$file; done');
  const reports = await Promise.all([
    app.run('changes list'),
    app.run('exec true'),
    project({ 'runner.lock': 'version = ' }).run('exec true'),
  ]);
  expect(reports.map(({ status, stdout, stderr }) => [status, stdout + stderr])).toEqual([
    [1, expect.stringMatching(/set\.json is damaged.*\nTo go on/)],
    [125, expect.stringMatching(/are damaged.*\nRun `runner trust --revoke`/)],
    [2, expect.stringMatching(/cannot read runner\.lock[^]*Restore it/)],
  ]);
});

test.each(PLACES)('with %s, empty input ends for every step, and a command may kill its whole group', async (place) => {
  const app = fledge(
    'tasks.count = "wc -c"\nlanes.ci.steps = [{ run = "sleep 300 >/dev/null 2>&1 & echo $! >pid" }, "count", "count", { run = "kill $(cat pid)" }]',
  );
  expect((await app.run(`lanes run ci ${place}`, { input: '' })).stdout).toBe('0\n0\n');
  const killer = place === '--host' ? 'kill -KILL $$' : 'kill -KILL 0';
  expect(await app.run(['exec', place, 'sh', '-c', `echo before; ${killer}`])).toMatchObject({
    status: 137,
    stderr: '',
    stdout: 'before\n',
  });
});

test('damaged bytecode is passed over', async () => {
  const app = fledge('tasks.t = "echo ran"');
  await app.shell(
    `mkdir ../cli; cd "$(dirname "$cli")/.."; cp -r bin dist package.json ${app.outside}/cli; rm -f ${app.outside}/cli/dist/*.bytecode`,
  );
  const run = () => app.run('run t', { cli: app.path('../cli/bin/run.js') });
  await run();
  const damage = await app.shell(
    'dd if=/dev/urandom of="$(ls ../cli/dist/*.bytecode)" bs=4096 seek=5 count=100 conv=notrunc',
  );
  expect([damage.status, await run()]).toMatchObject([0, { status: 0, stdout: 'ran\n' }]);
});
