// The store of trees and downloads. `prune` and a small size would disturb other tests, so these run as users of their own.
import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { containersGone, docker, volumesOf } from '../support/engine';
import { answer, engineProxy } from '../support/engine-proxy';
import { INSTALLS, LIBRARY, nodeProject, ran, USES_LIBRARY, withScripts } from '../support/node-project';
import { asUser } from '../support/other-user';
import { project } from '../support/project';
import { npmRegistry } from '../support/registries';

const treesOf = async (app) =>
  (await volumesOf(app.root)).filter(({ Labels }) => Labels['dev.runner'] === 'tree' && !Labels['dev.runner.tree']);

test('on an engine that refuses overlays, installs, scripts, reviews and added packages work by copying', async () => {
  const registry = await npmRegistry(...LIBRARY, { name: 'extra', version: '1.0.0' });
  const scripts = { postinstall: 'cp schema node_modules/made' };
  const app = await nodeProject(registry, withScripts(scripts), { schema: 'one' });
  const { env } = await engineProxy(
    ({ body }, response) => body.includes('lowerdir=') && answer(response, 403, { message: 'denied by a plugin' }),
  );
  const show = (flag, then = '') =>
    app.run(
      ['exec', flag, 'sh', '-c', `ls node_modules; cat node_modules/made node_modules/library/index.js; ${then}`],
      { env },
    );
  expect(await show('--sandbox', 'echo spoilt >node_modules/library/index.js')).toMatchObject(
    ran("made\nonemodule.exports = 'library 1"),
  );
  expect(await show('--sandbox')).toMatchObject({ stdout: 'library\nmade\nonespoilt\n', stderr: '' });
  expect(await show('--review')).toMatchObject(ran("onemodule.exports = 'library 1"));

  app.write('schema', 'two');
  expect((await app.run('exec npm install extra', { env })).status).toBe(0);
  expect(await show('--sandbox')).toMatchObject({ ...ran('extra\nlibrary\nmade\ntwomodule'), stderr: '' });
});

test('a tree that has lost a file, has one altered, is emptied or is removed, is made again', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY);
  const [{ Id }] = await docker.listImages({ filters: { reference: ['runner-base:trixie', 'debian:trixie-slim'] } });
  await app.run('run test --sandbox');
  for (const damage of ['rm */library/index.js', 'echo 1 >$(echo */library/index.js)', 'rm -r *']) {
    const [{ Name }] = await treesOf(app);
    const flags = ['--rm', '--network=none', `--volume=${Name}:/tree`, '--workdir=/tree'];
    execFileSync('docker', ['run', ...flags, Id, 'sh', '-ec', damage]);
    expect(await app.run('run test --sandbox'), damage).toMatchObject({
      ...ran('library 1.0.0'),
      stderr: expect.stringContaining('damaged'),
    });
  }
  await containersGone(app.root);
  for (const { Name } of await volumesOf(app.root)) await docker.getVolume(Name).remove();
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
  expect((await app.run('run test --review')).stderr).not.toContain(INSTALLS);
});

test('an `install` command runs again when what it put in /deps has gone', async () => {
  const app = project({ 'runner.toml': 'defaults = { packages = [], install = "echo made >/deps/file" }' });
  await app.run('exec true');
  expect((await app.run('state remove deps')).status).toBe(0);
  expect(await app.run('exec cat /deps/file')).toMatchObject(ran('made'));
});

test('`state list` shows the store, which keeps to its size, and `prune` frees what no sandbox uses', async () => {
  const large = (version) => ({
    name: 'library',
    version,
    files: { 'index.js': `module.exports = '${version}'`, data: '0'.repeat(4e6) },
  });
  const app = await nodeProject(await npmRegistry(...['1.0.0', '2.0.0', '3.0.0'].map(large)), USES_LIBRARY);
  for (const version of ['2.0.0', '3.0.0']) {
    app.write('package.json', app.read('package.json').replace(/"library":"[^"]*"/, `"library":"${version}"`));
    await app.relock();
    app.git('commit', '--all', '--message', version);
    app.git('tag', version);
  }
  const user = asUser(app, 4377);
  onTestFinished(() => app.run('state remove --all', user));
  const at = async (commit, RUNNER_STORE_SIZE) => {
    await app.shell(`git checkout -q ${commit}`, user);
    const { status, stderr } = await app.run('run test --sandbox', { ...user, env: { RUNNER_STORE_SIZE } });
    return { status, stderr, installs: stderr.includes(INSTALLS) };
  };
  const listed = async () =>
    (await app.json('state list --json', user)).state.filter(
      (entry) => entry.project === app.root && entry.kind === 'tree',
    );

  expect(await at('main~2', 'much')).toMatchObject({ status: 2, stderr: expect.stringContaining('RUNNER_STORE_SIZE') });
  for (const commit of ['main~2', '2.0.0']) expect(await at(commit)).toMatchObject({ status: 0, installs: true });
  expect(await at('main~2')).toMatchObject({ status: 0, installs: false });
  expect((await listed()).map(({ bytes }) => bytes > 4e6)).toEqual([true, true]);

  // The tree of 2.0.0 has been unused for longest.
  expect(await at('3.0.0', '10m')).toMatchObject({ status: 0, installs: true });
  expect([(await listed()).length, await at('main~2')]).toMatchObject([2, { status: 0, installs: false }]);

  const running = app.start(['exec', 'sh', '-c', 'echo ready; read line; npm test'], user);
  await running.waitFor(/ready/);
  const prunable = async () =>
    (await app.json('prune --all --dry-run --json', user)).removed.filter(
      ({ name }) => name === `npm tree of ${app.root}`,
    );
  expect(await prunable()).toHaveLength(1);
  await app.run('state remove --all', user);
  running.child.stdin.end('\n');
  expect(await running.ended).toMatchObject(ran('1.0.0'));
  await containersGone(app.root);
  expect([(await app.run('state remove --all', user)).status, await treesOf(app)]).toEqual([0, []]);
});
