import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { parse } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { removeTaskImage, startChannel } from '../support/conda-channel';
import { docker, removeImage } from '../support/engine';
import { minimal } from '../support/project';

const lockOf = (app) => parse(app.read('runner.lock'));

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

test('a release of Node.js that npm lacks comes from conda-forge, takes npm packages, and is locked', async () => {
  const app = minimal(
    'defaults.packages = ["node@17.9.0", "npm:semver@7.5.4"]\ntasks.t.bash = "node -v; npx -v; semver 1.2.3; ls /usr/local/include/node/node.h"',
  );
  await app.run('lock');
  const [{ installed, conda, architecture }] = lockOf(app).environment;
  expect(installed).toMatchObject({ node: '17.9.0', 'npm:semver': '7.5.4' });
  expect(Object.keys(conda[architecture].node).join(' ')).toContain('/nodejs-17.9.0-');
  await removeTaskImage(app);
  expect((await app.run('run t --locked')).stdout).toMatch(/^v17\.9\.0\n8\..*\n1\.2\.3\n.*node\.h\n$/);
});

test("pip's packages go into a Python from conda-forge, with their programs on PATH, and are locked for it", async () => {
  const name = `tool${randomUUID().slice(0, 8)}`;
  const wheel = `${name}-1.0-py3-none-any.whl`;
  const app = minimal(`defaults.packages = ["python@3.11", "pip:${name}"]\ntasks.t.exec = "${name}"`, {
    [`${name}.py`]: 'import sys\ndef main():\n    print(sys.version_info[:2])',
    [`${name}-1.0.dist-info/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: 1.0`,
    [`${name}-1.0.dist-info/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any',
    [`${name}-1.0.dist-info/entry_points.txt`]: `[console_scripts]\n${name} = ${name}:main`,
    [`${name}-1.0.dist-info/RECORD`]: '',
  });
  const zip = `python -m zipfile -c ${wheel} ${name}.py ${name}-1.0.dist-info`;
  const settings = app.read('minimal.toml');
  app.write('minimal.toml', '');
  await app.run(`exec -p python@3.11 ${zip}`);
  app.write('minimal.toml', settings);
  const index = await listening(
    createServer(({ url }, response) =>
      url.endsWith('.whl')
        ? response.end(readFileSync(app.path(wheel)))
        : response.setHeader('content-type', 'text/html').end(`<a href="/${wheel}">${wheel}</a>`),
    ),
  );
  const env = { PIP_INDEX_URL: `http://${index}/simple` };
  onTestFinished(() => removeTaskImage(app));

  await app.run('lock', { env });
  const [{ installed, conda }] = lockOf(app).environment;
  expect(Object.keys(installed).filter((key) => key.startsWith('pip:'))).toEqual([`pip:${name}`]);
  for (const [architecture, subdir] of [
    ['amd64', 'linux-64'],
    ['arm64', 'linux-aarch64'],
  ])
    expect(Object.keys(conda[architecture].shared).join(' ')).toContain(`${subdir}/python-3.11.`);
  expect(await app.run('run t --locked', { env })).toMatchObject({ stdout: '(3, 11)\n', stderr: '' });
});

test('conda-forge is reached through the proxy in .condarc, and an export builds with plain docker and holds no login', async () => {
  const channel = await startChannel();
  channel.publish({ name: 'tool', programs: { tool: 'echo exported' } });
  const tunnels = [];
  const proxy = await listening(
    createServer().on('connect', ({ url }, client) => {
      tunnels.push(url);
      const upstream = connect(Number(channel.host.split(':')[1]), '127.0.0.1', () =>
        client.write('HTTP/1.1 200 OK\r\n\r\n'),
      );
      client.on('error', Boolean).pipe(upstream).on('error', Boolean).pipe(client);
    }),
  );
  const app = minimal(`tasks.t = { packages = ["conda:tool"], exec = "tool" }`, {
    '~/.condarc': `${channel.settings['~/.condarc']}proxy_servers:\n  https: http://${proxy}\n`,
  });
  const env = { no_proxy: undefined, NO_PROXY: undefined };
  expect((await app.run('image export t -o out', { env })).stdout).toBe('docker build out\n');
  expect(tunnels.splice(0)).toContain(channel.host);
  expect(app.read('out/network.sh')).not.toContain(channel.password);

  channel.needsLogin = false;
  const name = `exported-${randomUUID()}`;
  const archive = `${app.outside}/context.tar`;
  execFileSync('tar', ['-cf', archive, '-C', app.path('out'), '.']);
  for await (const chunk of await docker.buildImage(archive, { t: name, networkmode: 'host' }))
    expect(String(chunk)).not.toContain('errorDetail');
  onTestFinished(() => removeImage(name));
  expect(tunnels).toContain(channel.host);
  expect((await app.run(`exec --image ${name} tool`)).stdout).toBe('exported\n');
});

test('a lock of format 1 keeps its format and its meanings until it is updated', async () => {
  const app = minimal('defaults.packages = ["delta"]\ntasks.t.exec = "true"', {
    'runner.lock': 'version = 1\nenvironment = []',
  });
  const deltas = () => Object.keys(lockOf(app).environment[0].installed).filter((key) => key.endsWith('delta'));
  await app.run('lock');
  expect([lockOf(app).version, deltas()]).toEqual([1, ['apt:delta']]);
  expect((await app.run('run t --locked')).status).toBe(0);
  expect((await app.run('exec -p grpcurl true')).stderr).toMatch(/while runner\.lock is in format 1\n.*lock --update/);

  const text = app.read('runner.lock');
  app.write(
    'runner.lock',
    text + text.slice(text.indexOf('[[')).replace(/architecture = .*/, 'architecture = "s390x"'),
  );
  expect((await app.run('lock --update')).stderr).toContain('its entries for s390x are dropped');
  expect([lockOf(app).version, lockOf(app).environment.length, deltas()]).toEqual([2, 1, ['apt:git-delta']]);
  expect((await app.run('run t --locked')).status).toBe(0);
});

test("a lock from a machine of the other architecture is followed, and an update moves both machines' packages", async () => {
  const channel = await startChannel();
  channel.publish({ name: 'tool', programs: { tool: 'echo 1.0' } });
  const app = minimal(
    `defaults = { packages = ["conda:tool"], setup = ["${channel.setup}"] }\ntasks.t.exec = "tool"`,
    channel.settings,
  );
  await app.run('lock');
  await removeTaskImage(app);
  onTestFinished(() => removeTaskImage(app));
  const other = process.arch === 'x64' ? 'arm64' : 'amd64';
  app.write('runner.lock', app.read('runner.lock').replace(/architecture = .*/, `architecture = "${other}"`));
  const lockedVersions = () => app.read('runner.lock').match(/(?<=\/tool-)[\d.]+/g);

  channel.publish({ name: 'tool', version: '2.0', programs: { tool: 'echo 2.0' } });
  expect((await app.run('run t')).stdout).toBe('1.0\n');
  await app.run('lock');
  expect(lockedVersions()).toEqual(['1.0', '1.0', '1.0', '1.0']);
  expect(await app.run('lock --update')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('error') });
  expect(lockedVersions()).toEqual(['2.0', '2.0', '2.0', '2.0']);
  expect((await app.run('run t --locked')).stdout).toBe('2.0\n');
});
