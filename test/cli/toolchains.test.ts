import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../support/project';

const NO_NETWORK = ['-e', 'https_proxy=http://127.0.0.1:9', '-e', 'HTTPS_PROXY=http://127.0.0.1:9'];

test('a Node project needs no configuration, and a second pnpm install downloads nothing', async () => {
  const manifest = { scripts: { test: 'node -v' }, dependencies: { ms: '2.1.3' } };
  const app = project({ 'package.json': JSON.stringify(manifest), '.nvmrc': 'v22\n' });
  const install = (...flags) =>
    app.run(['exec', '-p', 'node@22', '-p', 'pnpm', '--state-key', 'default', ...flags, 'pnpm', 'install']);
  expect((await install()).stdout).toContain('downloaded 1');
  rmSync(app.path('node_modules'), { recursive: true });
  expect((await install(...NO_NETWORK)).stdout).toContain('reused 1, downloaded 0');
  expect(app.has('.pnpm-store')).toBe(false);
  expect(await app.run('run test --sandbox')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^v22\./m) });
});

test('under a list of hosts, Node 22 has nothing to say about the proxy', async () => {
  const app = project({ 'package.json': '{}', '.nvmrc': '22\n' });
  await app.run('exec true');
  const script = 'fetch("http://no.test").catch(() => 0).then(() => console.log("done"))';
  const { stdout, stderr } = await app.run(['exec', '--network', 'ok.test', 'node', '-e', script]);
  expect([stdout, stderr]).toEqual(['done\n', expect.not.stringContaining('UNDICI')]);
});

test('a detected toolchain has `ps`, and only pnpm is told where its store is', async () => {
  const scripts = { show: 'npx -c "env | grep -c ^npm_config_store_dir"; pnpm store path' };
  const app = project({
    'package.json': JSON.stringify({ packageManager: 'pnpm@10.28.0', scripts }),
    '.nvmrc': '22\n',
  });
  const script = 'ps -o comm= -p $$; npx -c "env | grep -c ^npm_config_store_dir"; pnpm -s show';
  expect(await app.run(['exec', 'sh', '-c', script])).toMatchObject({
    stdout: 'sh\n0\n0\n/state/pnpm-store/v10\n',
    stderr: expect.not.stringContaining('store-dir'),
  });
});
