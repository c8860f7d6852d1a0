// What macOS and newer engines do differently, from their documentation, against stand-ins.
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { measureDiskUsage } from '../../src/engine/docker/disk-usage';
import { followProgress } from '../../src/engine/docker/progress';
import { traitsIn } from '../../src/engine/docker/traits';
import { PathSet } from '../../src/git/tracked';
import { adaptForEngine } from '../../src/image/build-network';
import { pipVariables } from '../../src/image/user-tools';
import { TreeWatcher } from '../../src/system/tree-watcher';
import { listenOnHost } from '../../src/network/host-listener';
import { scratchFolder } from '../support/project';

test("Docker 29's download figures are transient, as the older bars are", async () => {
  const messages = [
    { status: 'Pulling fs layer', id: 'a', progressDetail: {} },
    { status: 'Downloading', id: 'a', progressDetail: { current: 1, total: 4 } },
    { status: 'Extracting', id: 'a', progressDetail: { current: 2, units: 's' } },
  ];
  const lines = [];
  const stream = Readable.from(
    messages.map((message) => `${JSON.stringify(message)}\n`),
    { objectMode: false },
  );
  await followProgress(stream, (...line) => lines.push(line));
  expect(lines).toEqual([
    ['a: Pulling fs layer', false],
    ['a: Downloading 25%', true],
    ['a: Extracting', true],
  ]);
});

test("Docker Desktop for Linux shows the user's files as root's up to 4.34", () => {
  const traits = (version) => traitsIn({ OperatingSystem: 'Docker Desktop' }, `Docker Desktop ${version} (1)`);
  expect([traits('4.34.3'), traits('4.35.0')]).toMatchObject([
    { rootless: true, inVirtualMachine: true },
    { rootless: false, inVirtualMachine: true },
  ]);
});

test("a build in a virtual machine reaches the user's loopback by its other name", () => {
  const network = {
    script: "apt_mirror='http://localhost/debian'",
    proxies: { http_proxy: 'http://u:p@127.0.0.1:3128' },
    needsHost: true,
  };
  expect(adaptForEngine({ inVirtualMachine: true }, network)).toEqual({
    script: "apt_mirror='http://host.docker.internal/debian'",
    proxies: { http_proxy: 'http://u:p@host.docker.internal:3128' },
    needsHost: false,
  });
  expect(adaptForEngine({ inVirtualMachine: false }, network)).toBe(network);
});

test('on a disk that folds names, a tracked file is found under any spelling', () => {
  const found = (folds) =>
    ['Cafe\u0301.md', 'readme'].map((name) => new PathSet(['Caf\u00e9.md', 'README'], folds).has(name));
  expect([found(true), found(false)]).toEqual([
    [true, true],
    [false, false],
  ]);
});

test('on macOS, a port at which something answers counts as taken before any attempt to listen', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const attempt = listenOnHost('127.0.0.2', server.address().port, Boolean, 'darwin');
  await expect(attempt).rejects.toMatchObject({ code: 'EADDRINUSE' });
});

test('one watch for the whole tree, as on macOS, reports a change deep in it', async () => {
  const top = scratchFolder();
  mkdirSync(join(top, 'a/b'), { recursive: true });
  const change = await new Promise((onChange, onError) => {
    const watcher = new TreeWatcher(top, { recursive: true, ignores: () => false, onChange, onError });
    onTestFinished(() => watcher.close());
    writeFileSync(join(top, 'a/b/new'), '');
  });
  expect(change).toMatchObject({ path: join(top, 'a/b/new'), kind: 'add' });
});

test.each(['Library/Application Support', 'xdg'])("pip's settings are found in ~/%s", (folder) => {
  const home = scratchFolder();
  mkdirSync(join(home, folder, 'pip'), { recursive: true });
  writeFileSync(join(home, folder, 'pip/pip.conf'), '[global]\nindex-url = https://index.test/simple');
  expect(pipVariables({ home, variables: { XDG_CONFIG_HOME: join(home, 'xdg') } }).PIP_INDEX_URL).toBe(
    'https://index.test/simple',
  );
});

test("a digest that the containerd store lists among an image's tags is no tag", async () => {
  const image = {
    Labels: { 'dev.runner': 'image' },
    RepoTags: ['runner-env:1', 'team/app@sha256:1'],
    RepoDigests: null,
  };
  const docker = { df: () => ({ Images: [image] }), listVolumes: () => ({}), listContainers: () => [] };
  expect((await measureDiskUsage(docker, [])).images).toMatchObject([
    { tags: ['runner-env:1'], digests: ['team/app@sha256:1'] },
  ]);
});
