import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { containersGone } from '../support/engine';
import { CHECKOUT } from '../support/paths';
import { fledge, project } from '../support/project';

/** The first release of each stored format. */
const RELEASE = '038dab7';

let folder, old;
beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'runner-test-'));
  const script = `git -C "$0" archive ${RELEASE} | tar -x && npm ci --ignore-scripts --silent && node scripts/build.js`;
  execFileSync('bash', ['-o', 'pipefail', '-c', script, CHECKOUT], { cwd: folder, stdio: 'pipe' });
  old = { cli: join(folder, 'bin/run.js') };
});
afterAll(() => rmSync(folder, { recursive: true }));

test("the release's change sets are applied, one that a killed run left on the engine too", async () => {
  const app = project({ kept: 'old', gone: '' });
  await app.run(['exec', '--review', 'sh', '-c', 'echo new >kept; rm gone; mkdir d; ln -s ../kept d/link'], old);
  const killed = app.start(['exec', '--review', 'sh', '-c', 'echo work >rescued; echo ready; sleep 300'], old);
  await killed.waitFor(/ready/);
  killed.child.kill('SIGKILL');
  await containersGone(app.root);
  for (const { id } of (await app.json('changes list --json')).changes)
    expect((await app.run(`changes apply ${id}`)).status).toBe(0);
  expect([app.read('d/link'), app.has('gone'), app.read('rescued')]).toEqual(['new\n', false, 'work\n']);
});

test('its approvals hold, and so do the restrictions that it recorded', async () => {
  const env = { RUNNER_TRUST: undefined, TOKEN: 'secret' };
  const file =
    'tasks.t = { cmd = "echo $TOKEN", sandbox = true, network = "none", workspace = "read-only", env_vars.TOKEN = { inherit = true } }';
  const app = fledge(file);
  await app.run('trust', { env, ...old });
  for (const [restriction, looser] of [
    ['sandbox = true, network = "none", workspace = "read-only", ', ''],
    ['"none"', '"default"'],
    ['read-only', 'mount'],
  ]) {
    app.write('fledge.toml', file.replace(restriction, looser));
    expect((await app.run('run t', { env })).stderr).toContain('unlike the last time');
  }
  app.write('fledge.toml', file);
  expect(await app.run('run t', { env })).toMatchObject({ status: 0, stdout: 'secret\n' });
});

test('its state is found, and its cache skips a task and restores the outputs', async () => {
  const app = fledge('tasks.t = { cmd = "echo ran; echo made >out", inputs = ["fledge.toml"], outputs = ["out"] }');
  await app.run(['exec', '--state-key', 'k', 'sh', '-c', 'echo kept >/state/file'], old);
  await app.run('run t', old);
  rmSync(app.path('out'));
  expect((await app.run('exec --state-key k cat /state/file')).stdout).toBe('kept\n');
  expect([(await app.run('run t')).stdout, app.read('out')]).toEqual(['', 'made\n']);
});

test('its lock passes --locked with the same toolchain, and adds no install', async () => {
  const manifest = { scripts: { test: 'node -v' }, dependencies: { 'never-installed': 'file:./absent' } };
  const app = project({ 'package.json': JSON.stringify(manifest), '.nvmrc': '22\n' });
  expect((await app.run('lock', old)).status).toBe(0);
  const [lock, before] = [app.read('runner.lock'), await app.run('run test --sandbox --locked', old)];
  const after = await app.run('run test --sandbox --locked');
  expect([after.status, after.stdout, after.stderr.includes(' dependencies  ')]).toEqual([0, before.stdout, false]);
  await app.run('lock');
  expect(app.read('runner.lock')).toBe(lock);
});
