import { describe, expect, test } from 'vitest';
import { containersGone } from '../support/engine';
import { COMMIT, initGit, WITH_GIT } from '../support/git';
import { project } from '../support/project';

const withGit = (script) => ['exec', ...WITH_GIT, 'sh', '-ec', `${COMMIT} ${script}`];

function repository(workspace = 'review') {
  const app = project({ file: 'text\n', 'runner.toml': `defaults.workspace = "${workspace}"` });
  const git = initGit(app);
  async function inCopy(script) {
    const result = await app.run(withGit(script));
    expect(result).toMatchObject({ status: 0 });
    return { ...result, ids: result.stdout.match(/^[\da-f]{40}$/gm) };
  }
  const asides = () =>
    git('for-each-ref', '--format=%(refname:lstrip=4) %(objectname)', 'refs/heads/runner').split('\n');
  return { app, git, inCopy, asides };
}

describe.each(['review', 'copy'])('under %s', (workspace) => {
  const applied = (app) => workspace === 'copy' || app.run('changes apply');

  test('a commit on another branch comes back with its id, though no file has changed', async () => {
    const { app, git, inCopy } = repository(workspace);
    const { ids } = await inCopy('git checkout -qb f; commit n x; git checkout -q main');
    expect(git('branch', '--list', 'f') === '').toBe(workspace === 'review');
    await applied(app);
    expect([git('rev-parse', 'f'), git('status', '--short'), git('fsck', '--strict')]).toEqual([ids[0], '', '']);
  });

  test('the branch that is checked out advances, with what is staged and uncommitted kept apart', async () => {
    const { app, git, inCopy } = repository(workspace);
    const { ids } = await inCopy(
      'commit "é b" x; git rm -q file; commit second y; git tag -am one v1; git gc -q; echo >loose',
    );
    await applied(app);
    expect([git('rev-parse', 'main', 'v1^{}'), git('status', '--short')]).toEqual([`${ids[1]}\n${ids[1]}`, '?? loose']);
  });
});

test('a review lists the commits and shows their patches, and discarding leaves no trace', async () => {
  const { app, git, inCopy } = repository();
  const { stderr, ids } = await inCopy('git checkout -qb f; commit n secret; git checkout -q main');
  expect(stderr).toMatch(/commits on 1 branch:\n +f +1 new commit +n\n/);
  expect((await app.run('changes diff')).stdout).toContain('# +secret\n');
  expect((await app.json('changes list --json')).changes[0].commits).toMatchObject([
    { ref: 'refs/heads/f', after: ids[0] },
  ]);
  await app.run('changes discard');
  expect(() => git('cat-file', '-e', ids[0])).toThrow();
});

test('a branch that has moved on the host stays, and the commits get a branch of their own', async () => {
  const { app, git, inCopy, asides } = repository();
  const { ids } = await inCopy('commit theirs x');
  git('commit', '--allow-empty', '--message', 'mine');
  const mine = git('rev-parse', 'main');
  expect(await app.run('changes apply')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('main is kept as runner/'),
  });
  expect([git('rev-parse', 'main'), asides()]).toEqual([mine, [`main ${ids[0]}`]]);
});

test('when the files conflict, the commits are still there to merge', async () => {
  const { app, git, inCopy, asides } = repository();
  const { ids } = await inCopy('commit file theirs');
  app.write('file', 'mine');
  expect((await app.run('changes apply')).status).toBe(1);
  expect([app.read('file'), asides()]).toEqual(['mine', [`main ${ids[0]}`]]);
  git('checkout', 'file');
  await app.run('changes apply');
  expect([git('rev-parse', 'main'), asides()]).toEqual([ids[0], ['']]);
});

test('under copy, what cannot simply follow waits: rewritten history, a detached head, the stash', async () => {
  const { app, git, inCopy, asides } = repository('copy');
  const start = git('rev-parse', 'main');
  const { ids, stderr } = await inCopy(
    'git commit -q --amend -m again; git rev-parse HEAD; echo wip >file; git stash -q; git rev-parse stash; git checkout -q --detach; commit loose x',
  );
  expect([stderr, asides()]).toEqual([expect.stringContaining('and wait: main, HEAD, stash-0'), ['']]);
  await app.run('changes apply');
  expect([git('rev-parse', 'main'), asides()]).toEqual([
    start,
    [`detached ${ids[2]}`, `main ${ids[0]}`, `stash-0 ${ids[1]}`],
  ]);
});

test('a branch that another worktree has is not moved under it, and a deleted one stays', async () => {
  const { app, git, inCopy, asides } = repository();
  git('worktree', 'add', '-b', 'other', '../other');
  git('branch', 'old');
  const { ids, stderr } = await inCopy(
    'git branch -D old >&2; git checkout -q --ignore-other-worktrees other; commit n x; git checkout -q main',
  );
  await app.run('changes apply');
  expect(stderr).toContain('deleted in the copy, but not in the project: old');
  expect([git('rev-parse', 'other'), asides()]).toEqual([git('rev-parse', 'old'), [`other ${ids[0]}`]]);
});

test('commits come back to a linked worktree and its submodule, and the main one is left as it is', async () => {
  const { app, git, asides } = repository();
  const [start, cwd] = [git('rev-parse', 'main'), '../linked'];
  git('worktree', 'add', cwd);
  git('-C', cwd, '-c', 'protocol.file.allow=always', 'submodule', 'add', app.root, 'module');
  git('-C', cwd, 'commit', '--message', 'module');
  const script = '(cd module; commit m x); git add module; commit n y; git branch -f main';
  const [inModule, own] = (await app.run(withGit(script), { cwd })).stdout.split('\n');
  expect(await app.run('changes apply', { cwd })).toMatchObject({ status: 0 });
  expect([git('rev-parse', 'linked', 'main'), asides()]).toEqual([`${own}\n${start}`, [`main ${own}`]]);
  expect(git('-C', `${cwd}/module`, 'rev-parse', 'HEAD')).toBe(inModule);
  expect([git('-C', cwd, 'status', '--short'), git('status', '--short')]).toEqual(['', '']);
});

test('commits come back from a submodule and from a new repository; hooks and settings do not', async () => {
  const { app, git, inCopy } = repository();
  git('clone', '.', '../source');
  git('-c', 'protocol.file.allow=always', 'submodule', 'add', app.path('../source'), 'libs/module');
  git('commit', '--message', 'module');
  const plant = 'git config core.fsmonitor planted; echo >"$(git rev-parse --git-path hooks)/post-merge"';
  const { ids } = await inCopy(
    `(cd libs/module; commit n x); git init -q new; cd new; commit m y; ${plant}; cd ..; ${plant}`,
  );
  expect((await app.run('changes apply')).status).toBe(0);
  for (const [index, folder] of ['libs/module', 'new'].entries())
    expect([git('-C', folder, 'rev-parse', 'HEAD'), git('-C', folder, 'status', '--short')]).toEqual([ids[index], '']);
  expect((await app.shell('grep -rl planted .git new/.git; find . -name post-merge')).stdout).toBe('');
});

test('an object that git would refuse is not let in, and a damaged ref is named', async () => {
  const { app, git, inCopy } = repository();
  const blob = 'git rev-parse HEAD:file | tr -d "\\n" | perl -ne "print pack q(H*), \\$_"';
  const forged = `{ printf '100644 .git\\0'; ${blob}; } | git hash-object -t tree -w --literally --stdin`;
  const { stderr } = await inCopy(
    `git branch bad $(git commit-tree -m bad $(${forged})); printf '%040d\\n' 1 >.git/refs/heads/broken; touch new`,
  );
  expect(stderr).toContain('broken is not brought back');
  expect([(await app.run('changes apply')).status, git('branch', '--list', 'bad'), app.has('new')]).toEqual([
    1,
    '',
    true,
  ]);
});

test('commits outlive a killed runner', async () => {
  const { app, git } = repository();
  const running = app.start(withGit('commit n x; sleep 300'));
  const [id] = await running.waitFor(/[\da-f]{40}/);
  running.child.kill('SIGKILL');
  await containersGone(app.root);
  await app.run('changes apply');
  expect(git('rev-parse', 'main')).toBe(id);
});

test("commits come back from a submodule that has one of git's own names, and a moved or shallow repository", async () => {
  const { app, git, inCopy } = repository();
  git('commit', '--allow-empty', '--message', 'second');
  git('clone', '.', 'up');
  git('-c', 'protocol.file.allow=always', 'submodule', 'add', app.path('up'), 'packages/logs');
  const { ids } = await inCopy(
    'git clone -q --depth 1 file://$PWD/up shallow; git clone -q up plain; mv up moved; for r in packages/logs shallow moved; do (cd $r; commit n x); done',
  );
  expect((await app.run('changes apply')).status).toBe(0);
  expect(['packages/logs', 'shallow', 'moved'].map((folder) => git('-C', folder, 'rev-parse', 'HEAD'))).toEqual(ids);
  expect([app.has('plain/file'), app.has('plain/.git')]).toEqual([true, false]);
});

test('a branch that is itself named runner is not in the way', async () => {
  const { app, git, inCopy } = repository();
  git('branch', 'runner');
  const { ids } = await inCopy('git checkout -q --detach; commit n x');
  await app.run('changes apply');
  expect(git('branch', '--contains', ids[0])).toMatch(/^runner-\w+\/detached$/);
});
