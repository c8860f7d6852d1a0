// A disk that is full, and an engine that restarts, at the moment that a copy's changes are collected.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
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
