// What one sandbox does to its install, and what the others notice of that.
import { cpSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { INSTALLS, LIBRARY, nodeProject, ran, USES_LIBRARY, withScripts } from '../support/node-project';
import { npmRegistry } from '../support/registries';

const EXTRA = { name: 'extra', version: '1.0.0' };
const BROKEN = { name: 'broken', version: '1.0.0', scripts: { postinstall: 'exit 1' } };

/** It reads its dependency anew for each request, as a dev server does. */
const SERVER = `
  const { readFileSync, readdirSync } = require('fs');
  const packages = () => readdirSync('node_modules').filter((name) => name[0] !== '.');
  const server = require('http').createServer((_, response) => response.end(packages() + ' ' + readFileSync('node_modules/library/index.js')));
  server.listen(0, '127.0.0.1', () => console.log('on port', server.address().port, '.'));`;

async function startServer(app) {
  const running = app.start('exec --network host node server.js');
  const [, port] = await running.waitFor(/on port (\d+) /);
  return { ...running, ask: async () => (await fetch(`http://127.0.0.1:${port}`)).text() };
}

test('a server keeps its own install while another run adds a package, bumps the version, and fails to install', async () => {
  const registry = await npmRegistry(...LIBRARY, EXTRA, BROKEN);
  const app = await nodeProject(registry, USES_LIBRARY, { 'server.js': SERVER });
  const server = await startServer(app);
  const first = await server.ask();
  expect(first).toMatch(/^library .*library 1\.0\.0/);
  const usesExtra = async () => {
    const { stdout, stderr } = await app.run(['exec', 'node', '-p', 'require("extra")']);
    return [stdout, stderr.includes(INSTALLS), await server.ask()];
  };

  expect((await app.run('exec npm install extra library@2')).status).toBe(0);
  expect(await usesExtra()).toEqual(['extra 1.0.0\n', false, first]);
  await server.waitFor(/there is a newer install/);

  expect((await app.run('exec npm version minor --no-git-tag-version')).status).toBe(0);
  expect(await usesExtra()).toEqual(['extra 1.0.0\n', false, first]);

  app.git('commit', '--all', '--message', 'good');
  await app.shell('npm install broken --package-lock-only --ignore-scripts', {
    env: { npm_config_registry: undefined },
  });
  expect([(await app.run('run test --sandbox')).status, await server.ask()]).toEqual([125, first]);
  app.git('checkout', '.');
  expect(await usesExtra()).toEqual(['extra 1.0.0\n', false, first]);
  // The host's npm has put its record in the server's mount point, and runner has put nothing there.
  expect(readdirSync(app.path('node_modules'))).toEqual(['.package-lock.json']);

  app.git('clean', '-fdx');
  await server.waitFor(/node_modules was removed on the host[^]*Start the task again/);
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 2.0.0'));
});

test('a file that a task or a script overwrites stays as it was for a review, an isolated run, a worktree and another project', async () => {
  const registry = await npmRegistry(...LIBRARY);
  const app = await nodeProject(registry, USES_LIBRARY);
  app.git('worktree', 'add', '../worktree');
  cpSync(app.root, app.path('../other'), { recursive: true, filter: (path) => !path.endsWith('.git') });
  const spoil = `echo 'module.exports = \`spoilt\`' >node_modules/library/index.js`;
  app.write(
    'package.json',
    JSON.stringify({ ...JSON.parse(app.read('package.json')), ...withScripts({ postinstall: spoil }) }),
  );
  expect(await app.run('run test --sandbox')).toMatchObject(ran('spoilt'));
  app.git('checkout', '.');
  for (const flag of ['--review', '--isolated', '--sandbox']) await app.run(['exec', flag, 'sh', '-c', spoil]);
  expect(await app.run('run test --sandbox')).toMatchObject(ran('spoilt'));

  for (const [flag, cwd] of [['--review'], ['--isolated'], ['--sandbox', '../worktree'], ['--sandbox', '../other']]) {
    const { stdout, stderr } = await app.run(`run test ${flag}`, { cwd });
    expect([stdout, stderr.includes(INSTALLS)], `${flag} ${cwd}`).toEqual([
      expect.stringContaining('library 1.0.0'),
      false,
    ]);
  }
  for (const cwd of ['../worktree', '../other']) await app.run('state remove --all', { cwd });
});

test('a task may remove node_modules, and the next one works, also after `npm ci`', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), withScripts({ clean: 'rm -rf node_modules' }));
  expect(await app.run('run clean --sandbox')).toMatchObject({ status: 0 });
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
  expect(await app.run(['exec', 'sh', '-c', 'npm run clean && npm ci'])).toMatchObject({ status: 0 });
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
});

test("a run that changes packages on its way to other work has what the project's scripts have made", async () => {
  const app = await nodeProject(
    await npmRegistry(...LIBRARY, EXTRA),
    withScripts({ postinstall: 'touch node_modules/made' }),
  );
  expect((await app.run('exec ls node_modules')).stdout).toBe('library\nmade\n');
  const script = 'npm dedupe --dry-run --ignore-scripts >&2 && ls node_modules';
  expect((await app.run(['exec', 'sh', '-c', script])).stdout).toBe('library\nmade\n');
});

test("a package is added to the host's own node_modules if there is one, and the sandbox gets it too", async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY, EXTRA), USES_LIBRARY);
  await app.run('run test --sandbox');
  expect((await app.run('exec npm ci')).status).toBe(0);
  expect((await app.run('exec npm install extra')).status).toBe(0);
  expect(app.has('node_modules/extra/index.js')).toBe(true);
  expect(await app.run(['exec', 'node', '-p', 'require("extra")'])).toMatchObject(ran('extra 1.0.0'));
});
