// A disk that is full, and an engine that restarts, at the moment that a copy's changes are collected.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { COMMIT, initGit, WITH_GIT } from '../support/git';
import { project } from '../support/project';
import { startSecondEngine } from '../support/second-engine';

/** A small disk of its own. `fill` leaves about this many bytes free. */
function smallDisk(size) {
  if (process.getuid() !== 0) throw new Error('this test mounts a disk, and so has to run as root');
  const path = mkdtempSync(join(tmpdir(), 'runner-test-'));
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs', path]);
  onTestFinished(() => {
    execFileSync('umount', ['--lazy', path]);
    rmdirSync(path);
  });
  const filler = join(path, 'filler');
  return {
    path,
    fill: (free) => spawnSync('sh', ['-c', `cat /dev/zero >"$0"; truncate -s -${free} "$0"`, filler]),
    free: () => rmSync(filler),
  };
}

async function aboutToEnd(app, flags, script, env) {
  const running = app.start(['exec', '--review', ...flags, 'sh', '-ec', `${script}; echo ready; read line`], { env });
  await running.waitFor(/ready/);
  return running;
}

/** Checks that a run has failed and says where its work is, and returns the command that it names. */
async function namedCommand(running, cause) {
  const { status, stderr } = await running.ended;
  expect([status, stderr]).toEqual([125, expect.stringMatching(cause)]);
  expect(stderr).toMatch(/The work is safe in the volume runner-copy-\w{8}/);
  return /`runner (changes apply \w+)`/.exec(stderr)[1];
}

test.each([
  ['XDG_STATE_HOME', 0],
  ['XDG_STATE_HOME', 300_000],
  // Room for the large file, but not for the pack that has it too.
  ['XDG_STATE_HOME', 1_500_000],
  ['TMPDIR', 0],
  ['TMPDIR', 1_020_000],
])('the disk of %s has %d bytes free', async (variable, free) => {
  const [app, disk] = [project({ file: 'old\n' }), smallDisk('8m')];
  const git = initGit(app);
  const env = { [variable]: disk.path };
  const script = `${COMMIT} head -c 1000000 /dev/urandom >large; git add large; commit file new; echo work >loose`;
  const running = await aboutToEnd(app, WITH_GIT, script, env);
  disk.fill(free);
  running.child.stdin.end('\n');
  const command = await namedCommand(running, /disk is full|No space left|out of disk|ENOSPC/i);
  expect((await app.run('changes list', { env })).status).toBe(125);
  disk.free();
  expect(await app.run(command, { env })).toMatchObject({ status: 0 });
  expect([git('show', 'main:file'), git('cat-file', '-s', 'main:large'), git('status', '--short')]).toEqual([
    'new',
    '1000000',
    '?? loose',
  ]);
});

test("the engine's own disk is full, and then the engine restarts while it sends the changes", async () => {
  const disk = smallDisk('1500m');
  const engine = await startSecondEngine({ shared: disk.path, flags: `--data-root ${disk.path}/docker` });
  onTestFinished(() => engine.stop());
  const app = project({ kept: 'old' });

  const first = await aboutToEnd(app, [], 'seq 3000000 >bulk; echo work >first', engine.env);
  disk.fill(0);
  first.child.stdin.end('\n');
  const afterFullDisk = await namedCommand(first, /The engine's disk is full/);
  disk.free();
  expect(await app.run(afterFullDisk, { env: engine.env })).toMatchObject({ status: 0 });

  const second = await aboutToEnd(app, [], 'head -c 200000000 /dev/zero >large; echo work >second', engine.env);
  const events = await engine.docker.getEvents({ filters: { event: ['archive-path'] } });
  second.child.stdin.end('\n');
  await new Promise((resolve) => events.once('data', resolve).on('error', () => undefined));
  // Held still, runner cannot finish the transfer before the engine has gone.
  second.child.kill('SIGSTOP');
  await engine.restart();
  second.child.kill('SIGCONT');
  const afterRestart = await namedCommand(second, /cannot collect the changes/);
  expect(await app.run(afterRestart, { env: engine.env })).toMatchObject({ status: 0 });
  expect(['kept', 'first', 'second'].map(app.read)).toEqual(['old', 'work\n', 'work\n']);
  expect(app.read('large')).toHaveLength(200_000_000);
});

test('a full disk while a snapshot is made does no harm, and a layer on one outlasts a restart of the engine', async () => {
  const disk = smallDisk('1500m');
  const engine = await startSecondEngine({ shared: disk.path, flags: `--data-root ${disk.path}/docker` });
  onTestFinished(() => engine.stop());
  const app = project({ large: Buffer.alloc(30_000_000), 'folder/file': 'old\n', gone: '' });
  const env = { ...engine.env, RUNNER_SNAPSHOT_FILES: '0' };
  // This builds the image while there is room.
  expect(await app.run('exec true', { env })).toMatchObject({ status: 0 });

  disk.fill(15_000_000);
  const failed = await app.run('exec --review --verbose true', { env });
  expect([failed.status, failed.stderr]).toEqual([125, expect.stringMatching(/passed over: .*(No space|Wrote only)/i)]);
  expect((await engine.docker.listVolumes()).Volumes).toEqual([]);
  disk.free();

  await delay(2_100);
  const running = await aboutToEnd(app, [], 'test $(wc -c <large) = 30000000; mv folder moved; rm gone', env);
  running.child.kill('SIGKILL');
  await engine.restart();
  const [{ files }] = (await app.json('changes list --json', { env })).changes;
  expect(files.map(({ path, change }) => `${change} ${path}`)).toEqual([
    'deleted folder',
    'deleted folder/file',
    'deleted gone',
    'added moved',
    'added moved/file',
  ]);
  expect((await app.run('exec --review --verbose true', { env })).stderr).toMatch(/is a layer on \S+ paths sent: 0/);
});
