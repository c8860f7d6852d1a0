import { execFileSync } from 'node:child_process';
import { mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { containersGone } from '../support/engine';
import { COMMIT, initGit, WITH_GIT } from '../support/git';
import { INSTALLS, LIBRARY, nodeProject, ran, withScripts } from '../support/node-project';
import { CHECKOUT } from '../support/paths';
import { fledge, project } from '../support/project';
import { npmRegistry } from '../support/registries';

const folders = [];
/** Options that run a release's own CLI: the first of all, and the one after. */
let old, second;

function build(release) {
  const folder = mkdtempSync(join(tmpdir(), 'runner-test-'));
  folders.push(folder);
  const script = `git -C "$0" archive ${release} | tar -x && npm ci --ignore-scripts --silent && node scripts/build.js`;
  execFileSync('bash', ['-o', 'pipefail', '-c', script, CHECKOUT], { cwd: folder, stdio: 'pipe' });
  return { cli: join(folder, 'bin/run.js') };
}
beforeAll(() => void ([old, second] = ['038dab7', '4c00bf3'].map(build)));
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true })));

test("the second release's sets are applied, with commits and without, also after the project has moved", async () => {
  const app = project({ file: 'old\n' });
  const git = initGit(app);
  const reviewed = (script) => ['exec', '--review', ...WITH_GIT, 'sh', '-ec', `${COMMIT} ${script}`];
  await app.run(reviewed('echo plain >plain'), second);
  await app.run(reviewed('commit one 1; echo loose >loose'), second);
  await app.run(reviewed('git switch -qc topic; commit two 2; commit three 3'), second);
  const killed = app.start(reviewed('commit four 4; echo ready; sleep 300'), second);
  await killed.waitFor(/ready/);
  killed.child.kill('SIGKILL');
  await containersGone(app.root);
  const [four, topic, one, plain] = (await app.json('changes list --json')).changes.map(({ id }) => id);

  for (const id of [one, topic]) expect(await app.run(`changes apply ${id}`)).toMatchObject({ status: 0 });
  renameSync(app.root, app.path('../moved'));
  const moved = { cwd: '../moved' };
  expect((await app.run('changes list', moved)).stderr).toContain(`${plain}  ${app.root}`);
  expect(await app.run(`changes apply ${plain}`, moved)).toMatchObject({ status: 0 });
  const { commands } = await app.json(`changes apply ${four} --json`, moved);
  expect(await app.shell(`${commands.join(' && ')} && git merge --no-edit topic`, moved)).toMatchObject({ status: 0 });
  renameSync(app.path('../moved'), app.root);
  expect([git('ls-files'), git('status', '--short')]).toEqual(['file\nfour\none\nthree\ntwo', '?? loose\n?? plain']);
});

test('a run of the second release keeps its copy while the new one lists changes', async () => {
  const app = project();
  const running = app.start(['exec', '--review', 'sh', '-c', 'echo work >file; echo ready; read line'], second);
  await running.waitFor(/ready/);
  expect((await app.run('changes list')).stdout).toContain('still running');
  running.child.stdin.end('\n');
  await Promise.all([app.run('changes list'), running.ended]);
  expect([(await app.run('changes apply')).status, app.read('file')]).toEqual([0, 'work\n']);
});

test('a project that the second release installed and locked works, and its old volumes wait for `prune`', async () => {
  const postinstall = 'cat schema >generated';
  const app = await nodeProject(await npmRegistry(...LIBRARY), withScripts({ postinstall }), { schema: 'one' });
  // Node.js comes from the real registry.
  renameSync(app.path('~/.npmrc'), app.path('~/aside'));
  expect(await app.run('lock', second)).toMatchObject({ status: 0 });
  renameSync(app.path('~/aside'), app.path('~/.npmrc'));
  const spoil = `echo 'module.exports = "spoilt"' >node_modules/library/index.js`;
  expect((await app.run(['exec', '--locked', 'sh', '-c', spoil], second)).status).toBe(0);
  const lock = app.read('runner.lock');

  app.write('schema', 'two');
  const first = await app.run('run test --sandbox --locked');
  expect(first, first.stderr).toMatchObject(ran('library 1.0.0'));
  expect([app.read('generated'), app.read('runner.lock')]).toEqual(['two', lock]);

  const isOld = ({ project, key }) => project === app.root && key === 'node_modules';
  expect((await app.json('state list --json')).state.filter(isOld)).toHaveLength(1);
  const { removed } = await app.json('prune --dry-run --json');
  const names = removed.map(({ name }) => name).filter((name) => name.endsWith(` of ${app.root}`));
  expect([names.includes(`node_modules of ${app.root}`), names.includes(`install of ${app.root}`)]).toEqual([
    true,
    false,
  ]);
  expect((await app.run('run test --sandbox --locked')).stderr).not.toContain(INSTALLS);
});

test("the first release's change sets are applied, one that a killed run left on the engine too", async () => {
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
