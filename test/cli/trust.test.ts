import { renameSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fledge, minimal } from '../support/project';

const env = { RUNNER_TRUST: undefined, TOKEN: 's3cret' };
const ASKING = `[tasks.t]\nbash = "echo ran $TOKEN"\nenv_vars.TOKEN = { inherit = true }\npatches.dir."~/data" = "ro"\n`;

test('grants are named, and nothing is created until they are approved; a wider one asks again', async () => {
  const app = minimal(ASKING);
  const refused = await app.run('run t', { env });
  expect(refused).toMatchObject({ status: 125, stdout: '' });
  expect(refused.stderr).toMatch(
    new RegExp(`read ${app.path('~/data')} .*\\n.*variable TOKEN[^]*runner trust.*--trust.*RUNNER_TRUST=1`),
  );
  for (const words of ['list', 'validate', 'explain t', 'run t --dry-run', 'trust --dry-run'])
    expect((await app.run(words, { env })).status).toBe(0);
  expect([app.has('~/data'), app.has('~/.local')]).toEqual([false, false]);

  expect((await app.run('trust', { env })).stdout).toContain('variable TOKEN');
  app.write(
    'minimal.toml',
    ASKING.replace(
      'echo ran $TOKEN',
      `echo other $TOKEN; echo 'patches.file.\\"~/.bashrc\\" = \\"rw\\"' >> minimal.toml`,
    ),
  );
  const ran = await app.run('run t', { env });
  expect([ran.stdout, ran.stderr]).toEqual([
    'other s3cret\n',
    expect.stringMatching(/changed during the run:\n {2}minimal\.toml/),
  ]);
  const again = await app.run('run t', { env });
  expect([again.status, again.stderr.match(/^ {2}\S.*?(?= +\()/gm)]).toEqual([
    125,
    [`  read and write ${app.path('~/.bashrc')}`],
  ]);

  app.write('minimal.toml', ASKING.replace('"ro"', '"rw"'));
  expect((await app.run('run t', { env })).status).toBe(125);
  app.write('minimal.toml', ASKING);
  await app.run('trust --revoke', { env });
  expect((await app.run('run t', { env })).status).toBe(125);
});

test('flags need no approval, and --trust keeps none', async () => {
  const app = minimal(ASKING);
  expect((await app.run('exec -e TOKEN --patch ../home printenv TOKEN', { env })).stdout).toBe('s3cret\n');
  expect([(await app.run('run t --trust', { env })).status, (await app.run('run t', { env })).status]).toEqual([
    0, 125,
  ]);
});

test.each([
  [(app) => `patches.dir."${app.root}/link" = "ro"`, (app) => `read ${app.home}/hidden`],
  [(app) => `patches.dir."${app.root}/.git/hooks" = "rw"`, () => 'read and write'],
  [(app) => `workspace = "review"\npatches.dir."${app.root}" = "rw"`, () => 'read and write'],
  [() => 'ssh_agent = true', () => 'SSH agent'],
  [() => 'network = "host"', () => 'own network'],
  [() => 'ports = ["0.0.0.0:8080:80"]', () => 'other machines on 0.0.0.0:8080'],
])('grant %#', async (settings, request) => {
  const app = minimal('');
  symlinkSync('../home/hidden', app.path('link'));
  app.write('minimal.toml', `[tasks.t]\nexec = "true"\n${settings(app)}`);
  expect(await app.run('run t', { env })).toMatchObject({ status: 125, stderr: expect.stringContaining(request(app)) });
});

test('a project that holds the home directory is a grant', async () => {
  expect((await minimal('').run('exec true', { env, cwd: '..' })).stderr).toContain('see your whole home directory');
});

test("so is one that holds runner's own approvals", async () => {
  const app = minimal('tasks.t.echo = "ran"');
  const options = { env: { ...env, XDG_STATE_HOME: app.path('state') } };
  expect(await app.run('run t', options)).toMatchObject({
    status: 125,
    stderr: expect.stringContaining(`runner's own approvals or settings, in ${app.path('state/runner')}`),
  });
  await app.run('trust', options);
  expect((await app.run('run t', options)).stdout).toBe('ran\n');
});

test('the prompt takes no for an answer, remembers yes, and shows no control codes', async () => {
  const app = minimal(`[tasks."t"]\necho = "ran"\npatches.dir."~/a\\u001b[2J\\nb" = "ro"`);
  for (const [answer, expected] of [
    ['n', 125],
    ['y', 0],
  ]) {
    const running = app.terminal('run t', { env });
    await running.waitFor(/a\\u001b\[2J\\nb.*[^]*\[y\/N\]/);
    running.type(`${answer}\r`);
    const { status, screen } = await running.ended;
    expect([status, screen.includes('\x1b[2J')]).toEqual([expected, false]);
  }
  expect((await app.run('run t', { env })).stdout).toBe('ran\n');
});

const RESTRICTED = 'tasks.t = { cmd = "true", sandbox = true, network = ["a.example"], workspace = "read-only" }';

test('dropping a restriction asks, however it is done', async () => {
  const app = fledge(RESTRICTED);
  expect((await app.run('run t', { env })).status).toBe(0);
  for (const [text, question] of [
    ['tasks.t = "true"', 'run on the host'],
    [RESTRICTED.replace('["a.example"]', '"default"'), 'reach the whole network'],
    [RESTRICTED.replace('"a.example"', '"a.example", "b.example"'), 'also reach b.example'],
    [RESTRICTED.replace('read-only', 'mount'), "change the project's files"],
    [`${RESTRICTED.replace('cmd', 'deps = ["new"], cmd')}\ntasks.new = "touch ran"`, 'run on the host'],
  ]) {
    app.write('fledge.toml', text);
    expect(await app.run('run t', { env })).toMatchObject({
      status: 125,
      stderr: expect.stringContaining(`let "t" ${question}`),
    });
  }
  app.write('sub/Taskfile.tsk', 't {\n touch ran\n}');
  expect((await app.run('run t', { env, cwd: 'sub' })).status).toBe(125);
  expect(app.has('ran')).toBe(false);

  app.write('fledge.toml', 'tasks.t = "true"');
  expect((await app.run('run t --host --network default', { env })).stderr).toContain("change the project's files");
  await app.run('trust', { env });
  expect((await app.run('run t', { env })).status).toBe(0);
});

test('a restriction that the host cannot enforce is refused', async () => {
  const app = fledge('tasks.t = { cmd = "echo ran", network = "none" }');
  expect(await app.run('run t')).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringContaining('`network` cannot be enforced'),
  });
  expect((await app.run('run t --host --network default')).stdout).toBe('ran\n');
});

test('a task file that a sandbox has changed needs approval after the project is renamed too', async () => {
  const app = fledge('tasks.t = "echo ran"');
  const running = app.start(['exec', 'sh', '-c', 'echo "# planted" >>fledge.toml; echo ready; read line'], { env });
  await running.waitFor(/ready/);
  renameSync(app.root, app.path('../moved'));
  running.child.stdin.end('\n');
  expect(await running.ended).toMatchObject({ status: 0, stderr: '' });
  expect(await app.run('run t', { env, cwd: '../moved' })).toMatchObject({
    status: 125,
    stderr: expect.stringContaining('fledge.toml'),
  });
});
