import { expect, test } from 'vitest';
import { fledge, project } from '../support/project';

const manifest = (scripts, more) => JSON.stringify({ scripts, ...more });

test('a repository with only frontend/ and backend/ works from its root, each with its own install', async () => {
  const app = project({
    'frontend/package.json': manifest(
      { dev: 'node -p "require(\'greeting\')"' },
      { dependencies: { greeting: 'file:lib' } },
    ),
    'frontend/lib/package.json': '{ "name": "greeting", "version": "1.0.0" }',
    'frontend/lib/index.js': 'module.exports = "hello from " + require("path").basename(process.cwd())',
    'backend/Makefile': 'where:\n\t@pwd',
  });
  expect((await app.run('list')).stdout).toMatch(/\nfrontend\/dev +npm run dev +frontend\/package.json +host\n/);
  expect((await app.run('run backend/where')).stdout).toBe(`${app.path('backend')}\n`);
  const { stdout, stderr } = await app.run('run frontend/dev --sandbox');
  expect(stdout, stderr).toContain('hello from frontend');
});

test("a task file's tasks are listed apart from the detected ones, which they can depend on", async () => {
  const app = fledge('tasks.test = { cmd = "echo own", deps = ["docs/html"] }', {
    justfile: '# Tests it\ntest:',
    'docs/Makefile': 'html:\n\t@echo html',
    'broken/package.json': '{',
  });
  const { status, stdout, stderr } = await app.run('list --json');
  expect([status, stderr]).toEqual([0, expect.stringContaining('warning: broken/package.json is not valid JSON')]);
  expect(JSON.parse(stdout)).toMatchObject({
    auto_detected: false,
    tasks: [{ name: 'test' }],
    detected: [
      { name: 'docs/build' },
      { name: 'docs/html', cmd: 'make html', dir: 'docs', source: 'docs/Makefile', sandbox: false },
      { name: 'just:test', cmd: 'just test', description: 'Tests it' },
    ],
  });
  expect((await app.run('run test')).stdout).toBe('html\nown\n');
});

test('a lent task that a sandbox has changed runs on the host only after `runner trust`', async () => {
  const app = fledge('tasks.own = "true"', { 'docs/Makefile': 'html:\n\t@echo before' });
  const run = (args) => app.run(args, { env: { RUNNER_TRUST: undefined } });
  await run(['exec', 'sed', '-i', 's/before/after/', 'docs/Makefile']);
  expect(await run('run docs/html')).toMatchObject({ status: 125, stderr: expect.stringContaining('"docs/Makefile"') });
  expect((await run('run own')).status).toBe(0);
  await run('trust');
  expect((await run('run docs/html')).stdout).toBe('after\n');
});
