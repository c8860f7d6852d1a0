import { readFileSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { containerGone, containersGone, docker, sparesReady, volumesOf, waitingSpares } from '../support/engine';
import { engineProxy } from '../support/engine-proxy';
import { initGit } from '../support/git';
import { asUser } from '../support/other-user';
import { fledge, project } from '../support/project';

function withSpares(files, uid) {
  const app = project(files);
  const user = uid && asUser(app, uid);
  async function sh(script, flags = [], env = {}) {
    const { stdout, stderr } = await app.run(['exec', '--verbose', ...flags, 'sh', '-c', script], {
      ...user,
      env: { RUNNER_SPARE: '1', ...env },
    });
    return { stdout, claimed: stderr.includes('a spare container was waiting') };
  }
  return { app, sh };
}

test('the next run claims a spare, which has no trace of the last and no secret', async () => {
  const { app, sh } = withSpares({}, 12345);
  const first = await sh('touch /tmp/left ~/left /dev/shm/left /state/left; sleep 300 &', ['-e', 'TOKEN'], {
    TOKEN: 's3cret',
  });
  const [name] = await sparesReady(app.root);
  const details = await docker.getContainer(name).inspect();
  expect(JSON.stringify(details) + readFileSync(`/proc/${details.State.Pid}/environ`)).not.toContain('s3cret');
  const second = await sh(
    'find /tmp ~ /dev/shm /state -type f; grep -l sleep /proc/*/comm; echo "[$TOKEN]"; whoami >/dev/null && touch ~/a',
  );
  expect([first.claimed, second]).toEqual([false, { claimed: true, stdout: '[]\n' }]);
});

test('ten runs at once each get a container of their own, and leave only a few spares', async () => {
  const { app, sh } = withSpares();
  await sh('true');
  await sparesReady(app.root);
  const script =
    'echo >>/tmp/mine; echo >>arrived; until [ $(wc -l <arrived) = 10 ]; do sleep 0.3; done; wc -l </tmp/mine';
  const results = await Promise.all(Array.from({ length: 10 }, () => sh(script)));
  expect(results.map(({ stdout }) => stdout)).toEqual(Array(10).fill('1\n'));
  expect(results.filter(({ claimed }) => claimed)).toHaveLength(1);
  expect(waitingSpares(app.root).length).toBeLessThanOrEqual(3);
});

test('a spare is not used once a mounted file or folder has been replaced, or a setting changed', async () => {
  const { app, sh } = withSpares({ '~/file': 'old', '~/dir/file': 'old' });
  const read = (...flags) => sh('cat ~/file ~/dir/file', ['--patch', '~/file', '--patch', '~/dir', ...flags]);
  await read();
  await sparesReady(app.root);
  app.write('~/next', 'new');
  renameSync(app.path('~/next'), app.path('~/file'));
  expect(await read()).toEqual({ claimed: false, stdout: 'newold' });
  await sparesReady(app.root);
  renameSync(app.path('~/dir'), app.path('~/moved'));
  app.write('~/dir/file', 'new');
  expect(await read()).toEqual({ claimed: false, stdout: 'newnew' });
  expect([(await read('--network', 'none')).claimed, (await read()).claimed]).toEqual([false, true]);
  expect(waitingSpares(app.root)).toHaveLength(3);
});

test("a spare has today's git identity, and git's settings stay read-only after the host has rewritten them", async () => {
  const { app, sh } = withSpares();
  const git = initGit(app);
  const script = 'grep name "$GIT_CONFIG_SYSTEM"; touch .git/config 2>/dev/null || echo guarded';
  await sh(script);
  await sparesReady(app.root);
  git('config', '--global', 'user.name', 'Renamed');
  expect(await sh(script)).toEqual({ claimed: true, stdout: '\tname = "Renamed"\nguarded\n' });
  await sparesReady(app.root);
  git('config', 'core.abbrev', '9');
  expect((await sh(script)).stdout).toContain('guarded');
});

test('a spare ends by itself, and one that has gone costs only time; a claimed one outlasts its timer', async () => {
  const { app, sh } = withSpares();
  await sh('true', [], { RUNNER_SPARE_IDLE: '3' });
  expect(await sh('sleep 4; echo alive', [], { RUNNER_SPARE_IDLE: '3' })).toMatchObject({ stdout: 'alive\n' });
  for (const name of await sparesReady(app.root)) await containerGone(name);
  expect(await sh('echo ran')).toEqual({ claimed: false, stdout: 'ran\n' });
});

test('there is none in CI, in isolation or with RUNNER_SPARE=0, and `state remove` clears them', async () => {
  const { app, sh } = withSpares();
  initGit(app);
  await Promise.all([
    sh('true', [], { CI: 'true' }),
    sh('true', ['--isolated']),
    sh('true', [], { RUNNER_SPARE: '0' }),
  ]);
  await containersGone(app.root);
  expect(waitingSpares(app.root)).toEqual([]);
  await sh('true', ['--state-key', 'dev']);
  const [name] = await sparesReady(app.root);
  expect((await app.run('state remove dev')).status).toBe(0);
  expect([await volumesOf(app.root), await docker.listContainers({ all: true, filters: { name: [name] } })]).toEqual([
    [],
    [],
  ]);
});

test('a spare that a killed run had only just claimed is removed by the next', async () => {
  let isClaiming;
  const claiming = new Promise((resolve) => (isClaiming = resolve));
  const engine = await engineProxy(({ url }) => /runner-spare.*\/attach/.test(url) && (isClaiming(), true));
  const { app, sh } = withSpares();
  const env = { ...engine.env, RUNNER_SPARE: '1' };
  await sh('true', [], env);
  const [name] = await sparesReady(app.root);
  const running = app.start('exec true', { env });
  await claiming;
  running.child.kill('SIGKILL');
  await running.ended;
  await sh('true', [], engine.env);
  expect(await docker.listContainers({ all: true, filters: { name: [name] } })).toEqual([]);
});

test('without the faster paths, a spare has started by the time that runner exits, and commands are execs', async () => {
  // The first process of an exec has no parent in the container.
  const app = fledge(`tasks.t = { cmd = "grep PPid /proc/$PPID/status", sandbox = true }`, {
    'runner.toml': 'defaults.packages = []',
  });
  const env = { RUNNER_SPARE: '1', RUNNER_FAST_PATHS: '0' };
  await app.run('run t', { env });
  expect((await docker.getContainer(waitingSpares(app.root)[0]).inspect()).State.Running).toBe(true);
  expect(await app.run('run t --verbose', { env })).toMatchObject({
    stdout: 'PPid:\t0\n',
    stderr: expect.stringContaining('a spare container was waiting'),
  });
});
