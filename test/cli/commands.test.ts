import { expect, test } from 'vitest';
import { asUser } from '../support/other-user';
import { minimal, project } from '../support/project';

const TASKS = `
  [tasks.build]
  description = "Compile it"
  exec = "touch built"
  packages = ["make"]
  env_vars.TOKEN = { inherit = true }
  patches.dir."~/cache" = "rw"
  [tasks.local]
  sandbox = false
  exec = "true"`;

/** These commands must work without an engine. */
const offline = (app, env) => ({ env: { DOCKER_HOST: `unix://${app.outside}/none.sock`, ...env } });

test('list gives each task its description, file and place', async () => {
  const app = minimal(TASKS);
  expect((await app.run('list', offline(app))).stdout).toMatch(
    /build +Compile it +minimal\.toml +sandbox\nlocal +true +minimal\.toml +host/,
  );
  expect((await app.run('run')).stdout).toBe((await app.run('list')).stdout);
  expect((await app.json('list --json')).tasks).toMatchObject([
    { name: 'build', description: 'Compile it', source: 'minimal.toml', sandbox: true },
    { name: 'local', sandbox: false },
  ]);
});

test('explain names the source of each setting, and keeps inherited values to itself', async () => {
  const app = minimal(TASKS, { 'runner.toml': `defaults.state_key = "dev"\ntasks.build.packages = ["git"]` });
  const options = offline(app, { TOKEN: 's3cret' });
  const { stdout } = await app.run('explain build -p jq', options);
  expect(stdout).toMatch(/make +minimal\.toml \[tasks\.build\]\n.*git +runner\.toml \[tasks\.build\]\n.*jq +--package/);
  expect(stdout).toMatch(/state key +dev +runner\.toml \[defaults\][^]*TOKEN \(inherited\)/);
  const document = await app.json('explain build --json', options);
  expect(document.container.HostConfig.Mounts.map(({ Target }) => Target)).toEqual([
    app.root,
    app.path('~/cache'),
    '/state',
  ]);
  expect(stdout + JSON.stringify(document)).not.toContain('s3cret');
});

test('explain leads with where, what and why, and folds the variables that runner sets', async () => {
  const app = minimal(TASKS);
  const explain = async (flags) => (await app.run(`explain build ${flags}`, offline(app, { TOKEN: 'x' }))).stdout;
  const brief = await explain('--network none');
  expect(brief).toMatch(
    /Where +in a sandbox[^]*Network +no outside host\nFrom you .*TOKEN\nWhy +it will run[^]*runs in/,
  );
  expect(brief).not.toContain('IS_SANDBOX');
  expect(await explain('--verbose')).toContain('IS_SANDBOX=1');
});

test.each([
  ['>=6', true],
  ['^22', false],
])('explain says whether runner chose the Node.js for engines %s', async (node, isNoted) => {
  const app = minimal('', { 'package.json': JSON.stringify({ engines: { node }, scripts: { test: 'true' } }) });
  app.write('fledge.toml', 'tasks.t = "node -v"');
  const { status, stdout } = await app.run('explain t --sandbox', offline(app));
  expect([status, stdout.includes('so runner chose node@24; pin one in .nvmrc')]).toEqual([0, isNoted]);
});

test('--help lists the everyday commands first, and leaves none out', async () => {
  const { stdout } = await minimal('').run('--help');
  expect(stdout).toMatch(/EVERYDAY COMMANDS\n +run +Run[^]*OTHER COMMANDS[^]*\n +image +Manage[^]*\n +schema /);
});

test('--dry-run shows the command, and creates nothing', async () => {
  const app = minimal(TASKS);
  expect(await app.run('run build --dry-run', offline(app))).toMatchObject({ status: 0, stdout: '  $ touch built\n' });
  expect(await app.json('exec --dry-run --json touch built', offline(app))).toMatchObject({
    dry_run: true,
    command: 'touch built',
  });
  expect([app.has('built'), app.has('~/cache')]).toEqual([false, false]);
});

test("shell takes a task's environment, and reads a piped script", async () => {
  const app = minimal(`tasks.t = { exec = "false", env_vars.A = "from the task" }`);
  expect((await app.run('shell t', { input: 'echo "$A"' })).stdout).toBe('from the task\n');
});

test('image bootstrap --dry-run reports the base in use', async () => {
  expect(await project().json('image bootstrap --dry-run --json')).toMatchObject({
    dry_run: true,
    base: expect.stringMatching(/trixie/),
  });
});

test.each([
  ['run biuld', 'Did you mean `build`?'],
  ['lst', 'Did you mean `list`?'],
  ['run build --sandbx', 'Did you mean `--sandbox`?'],
  ['run build --host -p git', '--host cannot be combined with --package'],
  ['run build --port 70000', '--port must be'],
  ['exec', 'there is no command to run'],
])('`runner %s` is wrong usage', async (command, message) => {
  const { status, stdout, stderr } = await minimal(TASKS).run(command);
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
  expect(stderr).not.toContain('    at ');
});

test('a name that no command has is a task, with the flags of run on either side', async () => {
  const app = project({
    'fledge.toml': 'tasks = { "test:unit" = "echo unit", list = "echo task", watch = "true", lint = "exit 3" }',
    'web/package.json': '{ "scripts": { "dev": "true" } }',
  });
  const [unit, lint, lent, help, list, watch] = await Promise.all([
    app.json(`-C ${app.root} --json test:unit -- more`, { cwd: '~' }),
    app.run('lint'),
    app.run('web/dev -n'),
    app.run('help test:unit'),
    app.json('list --json'),
    app.run('watch'),
  ]);
  expect(unit).toMatchObject({ task: 'test:unit', stdout: 'unit more\n' });
  expect([lint.status, lent.stdout]).toEqual([3, '  $ npm run dev\n']);
  expect(help.stdout).toContain('runner run test:unit');
  expect(list.tasks).toHaveLength(4);
  expect(watch).toMatchObject({ status: 2, stderr: expect.stringContaining('`runner run watch`') });
});

test.each([
  ['both', { 'Taskfile.tsk': 'lint {\n  true\n}\n' }, /`list`\?\nDid you mean the task `lint`\?/],
  ['no project', {}, /there is no task file[^]*`list`\?/],
  ['a broken file', { 'fledge.toml': 'tasks = [' }, /cannot be read[^]*fledge\.toml:1[^]*`list`\?/],
])('a misspelt command is wrong usage, and has its suggestions: %s', async (_, files, message) => {
  const app = project(files);
  const [result, offered] = await Promise.all([app.run('liat'), app.run('completion --candidates -- lis')]);
  expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
  expect(offered.stdout).toBe('list\n');
});

test.each(['--version', '--help', 'list'])('%s works for a uid with no account, HOME or SHELL', async (words) => {
  const app = minimal(TASKS);
  expect(await app.run(words, { ...asUser(app, 54_321), env: { HOME: undefined, SHELL: undefined } })).toMatchObject({
    status: 0,
    stderr: '',
  });
});
