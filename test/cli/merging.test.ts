import { renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMMIT, initGit, WITH_GIT } from '../support/git';
import { logged, withNamed } from '../support/named';

const LINES = 'one\n2\n3\n4\n5\n6\n7\nlast\n';

function repository(settings = '') {
  const app = withNamed('tasks.work = "sh -ec \\"$WORK\\"; echo finished; exec sleep 1000"', {
    file: LINES,
    'config/key': 'SECRET\n',
    'runner.toml': settings,
  });
  const git = initGit(app);
  const inCopy = (script, flags = ['--review']) =>
    app.run(['exec', ...flags, ...WITH_GIT, 'sh', '-ec', `${COMMIT} ${script}`]);
  /** Types the commands that runner has printed, in `cwd`, and returns them. */
  async function follow({ stderr }, cwd) {
    const commands = stderr.match(/(?<=^ {2})(git|runner) .*/gm) ?? [];
    expect(await app.shell(`set -e; ${commands.join('\n')}`, { cwd }), stderr).toMatchObject({ status: 0 });
    return commands.map((command) => command.replace(/\b[\da-f]{8}\b/, 'ID'));
  }
  return { app, git, inCopy, follow };
}

test('two named sandboxes that commit from the same start are brought in by typing what runner prints', async () => {
  const { app, git, follow } = repository();
  const works = { one: 'commit a 1', two: 'mkdir new; commit new/b 2; echo more >>new/b; echo loose >loose' };
  for (const [name, work] of Object.entries(works)) {
    await app.run(['run', 'work', '--review', '--detach', '--name', name, ...WITH_GIT, '-e', `WORK=${COMMIT} ${work}`]);
    await logged(app, name, /finished/);
  }
  await app.run('stop --all');
  expect(await follow(await app.run('changes apply one'))).toEqual([]);
  const second = await app.run('changes apply two');
  expect([second.status, git('status', '--short')]).toEqual([0, '?? loose']);
  expect(await follow(second)).toEqual(['git merge --no-edit runner/ID/main', 'runner changes apply ID']);
  expect([git('show', 'main:a', 'main:new/b'), app.read('new/b')]).toEqual(['1\n2', '2\nmore\n']);
  expect([git('branch'), (await app.json('changes list --json')).changes]).toEqual(['* main', []]);
});

test('commits to the same file are merged by git, around what the user has staged', async () => {
  const { app, git, inCopy, follow } = repository();
  await inCopy('sed -i s/last/second/ file; git commit -qam second');
  await inCopy('sed -i s/one/first/ file; git commit -qam first');
  await app.run('changes apply');
  app.write('staged', 'mine');
  git('add', 'staged');
  const refused = await app.run('changes apply');
  expect(refused.status).toBe(1);
  await follow(refused, 'config');
  expect([app.read('file'), git('status', '--short')]).toEqual([
    LINES.replace('one', 'first').replace('last', 'second'),
    'A  staged',
  ]);
  expect((await app.json('changes list --json')).changes).toEqual([]);
});

test("a new branch can be switched to, though it has the user's own uncommitted files", async () => {
  const { app, git, inCopy, follow } = repository();
  app.write('file', 'draft\n');
  app.write("it's *new*", 'draft\n');
  await inCopy('git switch -qc topic; echo done >>file; git add -A; git commit -qm all');
  const { commands } = await app.json('changes apply --json');
  await follow({ stderr: commands.map((command) => `  ${command}\n`).join('') });
  expect([git('status', '--short', '--branch'), app.read('file')]).toEqual(['## topic', 'draft\ndone\n']);
});

test('rewritten history takes the place of a branch that has not moved', async () => {
  const { app, git, inCopy, follow } = repository();
  const { stdout } = await inCopy('echo again >file; git commit -qa --amend -m again; git rev-parse HEAD');
  expect(await follow(await app.run('changes apply'))).toEqual(['git reset --keep runner/ID/main']);
  expect([git('rev-parse', 'main'), git('status', '--short')]).toEqual([stdout.trim(), '']);
});

test('under copy, the files of a new branch are applied, and the checkout can follow it', async () => {
  const { git, inCopy, follow } = repository('defaults.workspace = "copy"');
  await follow(
    await inCopy('git switch -qc topic; commit n x; git rm -q file; git commit -qm gone; echo more >>n', []),
  );
  expect(git('status', '--short', '--branch')).toBe('## topic\n M n');
});

test.each([
  ['moves', 'git mv config etc; git commit -qm moved'],
  ['changes and then restores', 'commit config/key other; git revert --no-edit HEAD'],
])('a commit that %s a hidden file is announced, and not applied', async (_, script) => {
  const { app, git, inCopy } = repository('defaults.hide = ["config/key"]');
  const start = git('rev-parse', 'main');
  expect((await inCopy(`${script}; touch loose`)).stderr).toMatch(/commits alter hidden files.*: config\/key/);
  expect(await app.run('changes apply')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/alter hidden files:\n {2}config\/key\n[^]*main is kept as runner\//),
  });
  expect([git('rev-parse', 'main'), git('status', '--short')]).toEqual([start, '']);
});

test("a hidden file's blank that is moved does not come back in its place", async () => {
  const { app, git, inCopy } = repository('defaults.hide = ["config/key"]\ndefaults.workspace = "copy"');
  const { stderr } = await inCopy('mv config etc', []);
  expect(stderr).toMatch(/removed hidden files.*: config\/key\n[^]*moved the blanks.*: etc\/key\n/);
  expect([app.read('config/key'), git('status', '--short')]).toEqual(['SECRET\n', '']);
});

test("a named sandbox's commit is had from the new place of a project that was renamed under it", async () => {
  const { app, git } = repository();
  await app.run(['run', 'work', '--review', '--detach', ...WITH_GIT, '-e', `WORK=${COMMIT} commit n x`]);
  await logged(app, 'work', /finished/);
  renameSync(app.root, app.path('../moved'));
  const moved = { cwd: '../moved' };
  expect(await app.run('stop work', moved)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('1 new commit'),
  });
  expect((await app.run('changes apply work', moved)).status).toBe(0);
  renameSync(app.path('../moved'), app.root);
  expect([git('show', 'main:n'), git('status', '--short')]).toEqual(['x', '']);
});

test('what a task undid or edited after its commit comes too, also in a file that was merged', async () => {
  const { app, git, inCopy, follow } = repository();
  await inCopy(
    `sed -i s/one/first/ file; echo >n; echo >>config/key; git add .; git commit -qm t; echo loose >>file; git checkout HEAD~ -- config/key; rm n`,
  );
  app.write('file', LINES.replace('4', 'four'));
  git('commit', '--all', '--message', 'mine');
  await follow(await app.run('changes apply'));
  expect([app.read('file'), app.read('config/key'), app.has('n'), git('ls-files', 'n')]).toEqual([
    `${LINES.replace('one', 'first').replace('4', 'four')}loose\n`,
    'SECRET\n',
    false,
    'n',
  ]);
});

test("the printed commands keep the user's ignored, half-added and half-removed files", async () => {
  const { app, git, inCopy, follow } = repository();
  app.write('.git/info/exclude', 'local\n');
  await inCopy('git switch -qc topic; echo task >local; git add -f local; git rm -q file; commit n x');
  app.write('local', 'mine');
  app.write('intended', 'mine');
  git('add', '--intent-to-add', 'intended');
  git('rm', 'file');
  const refused = await app.run('changes apply');
  expect(refused.stderr).toContain('your own changes to local have to go to the stash');
  await follow(refused);
  expect([git('show', 'stash^3:local'), app.read('local'), git('status', '--short')]).toEqual([
    'mine',
    'task\n',
    '?? intended',
  ]);
});

test('a task that commits and then switches to another branch leaves a clean checkout', async () => {
  const { app, git, inCopy, follow } = repository();
  git('switch', '--create', 'dev');
  git('rm', 'file');
  git('commit', '--message', 'ahead');
  git('switch', 'main');
  await inCopy('commit n x; git switch -q dev');
  const applied = await app.run('changes apply');
  expect([app.read('n'), git('status', '--short')]).toEqual(['x\n', '']);
  expect(await follow(applied)).toEqual(['git switch dev']);
});

test('a version that is only in the index stays there', async () => {
  const { app, git, inCopy } = repository();
  await inCopy('commit file new');
  app.write('file', 'precious');
  git('add', 'file');
  app.write('file', LINES);
  expect([(await app.run('changes apply')).status, git('show', ':file', 'main:file')]).toEqual([0, 'preciousnew']);
});

test('a commit on a branch where a hidden file differs is refused, as switching to it would replace the file', async () => {
  const { app, git, inCopy } = repository('defaults.hide = [".env"]');
  git('switch', '--create', 'old');
  app.write('.env', 'example');
  git('add', '.env');
  git('commit', '--message', 'example');
  git('switch', 'main');
  app.write('.env', 'REAL');
  expect((await inCopy('git switch -qc topic old; commit n x')).stderr).toMatch(/commits alter hidden files.*: \.env/);
  expect(await app.run('changes apply')).toMatchObject({
    status: 1,
    stderr: expect.not.stringContaining('git switch'),
  });
});
