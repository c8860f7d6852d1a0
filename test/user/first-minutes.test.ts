import { expect, test } from 'vitest';
import { logged, withNamed } from '../support/named';
import { project } from '../support/project';

const SERVER = `require('http').createServer((_, response) => response.end('page')).listen(0)`;

test('in an empty folder, npx scaffolds a project, which is served at the address that --detach prints', async ({
  onTestFinished,
}) => {
  const app = project({
    'create/package.json': JSON.stringify({ name: 'create', version: '1.0.0', bin: 'create.js' }),
    'create/create.js': `#!/usr/bin/env node
      fs = require('fs');
      fs.writeFileSync('package.json', '{ "scripts": { "dev": "node server.js" } }');
      fs.writeFileSync('server.js', "${SERVER}");`,
  });
  onTestFinished(async () => void (await app.run('stop --all')));
  expect(await app.run('exec -- npx --offline --yes ./create')).toMatchObject({ status: 0 });
  expect((await app.run(['exec', 'sh', '-c', 'ls "$(npm config get cache)"'])).stdout).toContain('_npx');

  const { stdout, stderr } = await app.run('dev --detach');
  expect([stdout, stderr]).toEqual(['dev\n', expect.stringMatching(/^runner: port \d+ is at \S+\n$/)]);
  expect(await (await fetch(/http\S+/.exec(stderr)[0])).text()).toBe('page');
});

test('--detach waits for a busy task, and tells of one that fails at once', async () => {
  const app = withNamed('tasks = { late = "node late.js", dev = "exit 3" }', {
    'package.json': '{}',
    'late.js': `while (performance.now() < 1000); ${SERVER}`,
  });
  const late = await app.run('run late --detach --json');
  expect([JSON.parse(late.stdout).name, late.stderr]).toEqual(['late', expect.stringContaining('is at http')]);
  expect(await app.run('run dev --detach')).toMatchObject({ status: 0, stderr: expect.stringContaining('status 3') });
});

test("a full-screen program's log is text, while it runs and afterwards", async () => {
  const drawing = String.raw`\033[?1049h\033[1;1Hstep\033[1;6H1\033[1;6H2`;
  const app = withNamed(`tasks.ui = 'printf "${drawing}"; exec sleep 1000'`);
  await app.run('run ui --detach');
  await logged(app, 'ui', /step 2\n/);
  await app.run('stop ui');
  expect((await app.run('logs ui')).stdout).toMatch(/^step 1\nstep 2\n/m);
});
