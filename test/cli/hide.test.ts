import { chmodSync, linkSync, renameSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { initGit } from '../support/git';
import { asUser } from '../support/other-user';
import { project } from '../support/project';

const FILES = {
  '.env': 'SECRET one\n',
  'app/.env.local': 'SECRET two\n',
  'secrets/deep/key': 'SECRET three\n',
  open: 'open\n',
};
const sh = (script) => ['exec', '-p', 'curl', '-p', 'git', '-p', 'openssh', 'sh', '-c', script];
const hiding = (workspace, files) =>
  project({
    ...FILES,
    'runner.toml': `[defaults]\nhide = [".env*", "secrets/"]\nworkspace = "${workspace}"`,
    ...files,
  });
const contents = (app) => Object.fromEntries(Object.keys(FILES).map((name) => [name, app.read(name)]));

test.each(['mount', 'read-only', 'copy', 'review', 'isolated'])(
  'under %s, no path, link or rename reads or changes a hidden file',
  async (workspace) => {
    const app = hiding(workspace, { 'store/real': 'SECRET four\n' });
    linkSync(app.path('.env'), app.path('hard'));
    symlinkSync('.env', app.path('soft'));
    symlinkSync('store/real', app.path('.env.linked'));
    if (workspace === 'isolated') initGit(app);
    const { stdout, stderr } = await app.run(
      sh(`exec 2>/dev/null; cat open hard soft .env.linked store/real ../project/.env /proc/self/cwd/.env
    ln .env made; mv .env moved; mv app renamed; mv secrets other; grep -rh SECRET .
    for file in .env hard app/.env.local secrets/deep/key; do echo changed >$file; rm -f $file; done; rm -rf secrets; true`),
    );
    if (workspace === 'review') await app.run('changes apply');
    expect([stdout, contents(app), app.read('store/real')], stderr).toEqual(['open\n', FILES, 'SECRET four\n']);
  },
);

describe('a mounted project stops the run', () => {
  test.each([
    ["when the host's editor replaces a hidden file", '.env', 'the hidden .env was replaced'],
    ['when a new one appears', 'app/.env.new', 'app/.env.new appeared'],
  ])('%s', async (_, name, reason) => {
    const app = hiding('mount');
    const running = app.start(sh(`echo ready; read line; cat ${name}`));
    await running.waitFor(/ready/);
    app.write('../saved', 'SECRET new');
    renameSync(app.path('../saved'), app.path(name));
    expect(await running.ended).toMatchObject({
      status: 125,
      stdout: 'ready\n',
      stderr: expect.stringContaining(reason),
    });
  });
});

test("a task cannot unhide a file for the next run, by a link or by a folder's permissions", async () => {
  const app = hiding('mount', { 'store/real': 'SECRET four' });
  symlinkSync('store/real', app.path('.env.linked'));
  const user = asUser(app, 4321);
  const removing = await app.run(sh('chmod 300 app; rm .env.linked; exec sleep 1000'), user);
  expect([removing.status, app.read('.env.linked')]).toEqual([125, 'SECRET four']);
  const next = await app.run(sh('cat app/.env.local'), user);
  chmodSync(app.path('app'), 0o755);
  expect(next).toMatchObject({ status: 125, stdout: '', stderr: expect.stringContaining('cannot search') });
});

test('a file that the host writes in place stays hidden, and a copy does not mind a replaced one', async () => {
  for (const [workspace, saved] of [
    ['mount', '.env'],
    ['review', '../saved'],
  ]) {
    const app = hiding(workspace);
    const running = app.start(sh('echo ready; read line; cat .env 2>/dev/null; true'));
    await running.waitFor(/ready/);
    app.write(saved, 'SECRET new');
    renameSync(app.path(saved), app.path('.env'));
    running.child.stdin.end('\n');
    expect(await running.ended).toMatchObject({ status: 0, stdout: 'ready\n' });
    expect(app.read('.env')).toBe('SECRET new');
  }
});

test.each(['mount', 'review'])(
  'under %s, a hidden file neither drops out of a commit nor gets into one',
  async (workspace) => {
    const app = hiding(workspace);
    const git = initGit(app);
    app.write('.env.untracked', 'SECRET five');
    const { stdout, stderr } = await app.run(
      sh('git status --short; echo more >>open; git add -A; git commit -qam inside; git status --short; echo >loose'),
    );
    expect(stdout).toBe('');
    expect(stderr).toMatch(/git tracks these hidden files.*history: .*\.env/);
    if (workspace === 'review') {
      const [{ files }] = (await app.json('changes list --json')).changes;
      expect(files.map(({ path }) => path)).toEqual(['loose', 'open']);
      await app.run('changes apply');
    }
    expect([git('show', '--format=%s', '--name-status'), contents(app)]).toEqual([
      'inside\n\nM\topen',
      { ...FILES, open: 'open\nmore\n' },
    ]);
    expect(git('status', '--short')).toBe('?? .env.untracked\n?? loose');
  },
);

test('no natural way to name a file leaves it in sight', async () => {
  const app = project({ ...FILES, 'runner.toml': '', '.venv/ca.pem': 'kept\n' });
  const hidden = ['!open', app.path('.env'), './.env.local', 'op*', 'key', '*.pem'].flatMap((pattern) => [
    '--hide',
    pattern,
  ]);
  const script = 'cd ..; cat .env app/.env.local open secrets/deep/key .venv/ca.pem';
  expect(await app.run(['exec', ...hidden, 'sh', '-c', script], { cwd: 'app' })).toMatchObject({
    status: 0,
    stdout: 'kept\n',
  });
  expect((await app.run('exec --hide .env,open true')).status).toBe(2);
  for (const key of ['hidden', 'hdie', 'hide_files']) {
    app.write('runner.toml', `defaults.${key} = [".env"]`);
    expect(await app.run('exec cat .env')).toMatchObject({ status: 2, stderr: expect.stringContaining('`hide`') });
  }
});

test('a task that unhides a file has widened the sandbox', async () => {
  const app = project({
    ...FILES,
    'fledge.toml': 'tasks.t = { cmd = "cat .env; echo >runner.toml", sandbox = true }',
    'runner.toml': 'defaults.hide = [".env"]',
  });
  const env = { RUNNER_TRUST: undefined };
  expect(await app.run('run t', { env })).toMatchObject({ status: 0, stdout: '' });
  expect(await app.run('run t', { env })).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringContaining('.env'),
  });
});

test('`exec` is measured by what [defaults] hid at the last run of any task', async () => {
  const app = project({ ...FILES, 'minimal.toml': 'tasks.t.echo = "ran"', 'runner.toml': 'defaults.hide = [".env"]' });
  const env = { RUNNER_TRUST: undefined };
  await app.run('run t', { env });
  app.write('runner.toml', '');
  expect(await app.run('exec cat .env', { env })).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringContaining('let "exec" see ".env"'),
  });
  await app.run('trust', { env });
  expect((await app.run('exec cat .env', { env })).stdout).toBe(FILES['.env']);
});

test('what git keeps of a hidden file, and what it cannot do to one, is said before the task starts', async () => {
  const app = project({ key: 'one\n' });
  const git = initGit(app);
  app.write('.env', 'SECRET');
  git('stash', '--include-untracked');
  const { stderr } = await app.run(['exec', '--hide', '.env', '--hide', 'key', 'sh', '-c', 'echo started >&2']);
  expect(stderr).toMatch(/a stash or the index: \.env\n.*--isolated[^]*`git switch`.*key.*\n.*--review[^]*started/);
});
