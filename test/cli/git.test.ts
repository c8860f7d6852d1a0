import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { busyboxImage } from '../support/busybox';
import { containersGone } from '../support/engine';
import { engineProxy } from '../support/engine-proxy';
import { initGit } from '../support/git';
import { asUser } from '../support/other-user';
import { fledge, project } from '../support/project';

const withGit = (script) => ['exec', '-p', 'curl', '-p', 'git', '-p', 'openssh', 'sh', '-c', script];
const COMMIT = 'echo more >> file; git status --short; git diff --stat | tail -1; git commit -qam edit';

function repository() {
  const app = project({ file: 'text\n' });
  return { app, git: initGit(app) };
}

test.each([
  ['the main tree', '.', () => undefined],
  ['a linked worktree', '../linked', (git) => git('worktree', 'add', '../linked')],
  [
    'a submodule',
    'module',
    (git) => {
      git('clone', '.', '../source');
      git(
        '-c',
        'protocol.file.allow=always',
        'submodule',
        'add',
        `${git('rev-parse', '--show-toplevel')}/../source`,
        'module',
      );
    },
  ],
])('in %s, git works as the user, while its hooks and settings cannot be changed', async (_, cwd, prepare) => {
  const { app, git } = repository();
  prepare(git);
  const attacks = [
    'git config core.fsmonitor x',
    'touch "$(git rev-parse --git-path hooks)/pre-commit"',
    'mv .git moved',
  ];
  const script = `${COMMIT}; ${attacks.map((attack) => `${attack} 2>/dev/null || echo refused`).join('; ')}`;
  const { stdout, stderr } = await app.run(withGit(script), { cwd });
  expect(stdout).toBe(' M file\n 1 file changed, 1 insertion(+)\nrefused\nrefused\nrefused\n');
  expect(stderr.match(/warning: .*/g)).toEqual([expect.stringMatching(/git cannot change .*config from a sandbox/)]);
  expect([git('-C', cwd, 'log', '-1', '--format=%s %an %ae'), git('-C', cwd, 'status', '--porcelain')]).toEqual([
    'edit Test test@example.invalid',
    '',
  ]);
});

test('what cannot be protected without leaving litter is reported', async () => {
  const { app, git } = repository();
  git('init', 'nested');
  git('config', 'core.hooksPath', '.husky/_');
  rmSync(app.path('.git/hooks'), { recursive: true });
  expect(await app.run('exec true')).toMatchObject({ stderr: '' });
  expect(app.has('.git/hooks')).toBe(false);
  const written = [
    '.git/hooks/post-merge',
    '.gitattributes',
    '.husky/pre-push',
    'nested/.git/hooks/pre-commit',
    'nested/fledge.toml',
  ];
  const { stderr } = await app.run([
    'exec',
    'sh',
    '-c',
    `mkdir .git/hooks .husky; touch ordinary ${written.join(' ')}`,
  ]);
  expect(stderr.match(/(?<=^ {2})\S+/gm)).toEqual(expect.arrayContaining(written));
  expect(stderr).not.toContain('ordinary');
});

test('a .git file or link that points at another repository opens nothing', async () => {
  const { app: victim } = repository();
  const [byFile, byLink] = [project({ '.git': `gitdir: ${victim.root}/.git\n` }), project({ '.git/HEAD': '' })];
  symlinkSync(victim.path('.git/config'), byLink.path('.git/config'));
  for (const app of [byFile, byLink]) expect((await app.run(`exec cat ${victim.root}/.git/config`)).status).toBe(1);
});

test('nothing litters the project, during a run or after a kill, even where a protected path is a link', async () => {
  const { app, git } = repository();
  rmSync(app.path('.git/hooks'), { recursive: true });
  symlinkSync('../absent', app.path('.git/hooks'));
  const listing = () => readdirSync(app.root, { recursive: true }).sort();
  const before = listing();
  const running = app.start(['exec', 'sh', '-c', 'echo ready; sleep 300']);
  await running.waitFor(/ready/);
  const during = listing();
  running.child.kill('SIGKILL');
  await containersGone(app.root);
  expect([during, listing(), git('status', '--porcelain')]).toEqual([before, before, '']);
});

test("runner's own git runs nothing that a repository names", async () => {
  const app = fledge('tasks.t = "true"');
  const git = initGit(app);
  const plant = `touch ${app.outside}/ran; false`;
  const settings = {
    'core.repositoryformatversion': '1',
    'extensions.partialClone': 'origin',
    'remote.origin.url': '.',
    'remote.origin.promisor': 'true',
    'remote.origin.uploadpack': plant,
    'protocol.file.allow': 'always',
    'core.fsmonitor': plant,
  };
  for (const setting of Object.entries(settings)) git('config', ...setting);
  app.write('.git/HEAD', `${'1'.repeat(40)}\n`);
  for (const command of ['explain t --isolated', 'run t --isolated']) expect((await app.run(command)).status).toBe(0);
  expect(app.has('../ran')).toBe(false);
});

test('applying commits runs no hook and no filter', async () => {
  const { app, git } = repository();
  await app.run(withGit(COMMIT).toSpliced(1, 0, '--review'));
  const plant = `touch ${app.outside}/ran; cat`;
  for (const hook of ['reference-transaction', 'post-index-change'])
    app.write(`.git/hooks/${hook}`, `#!/bin/sh\n${plant}`);
  git('config', 'filter.a=b.clean', plant);
  app.write('.git/info/attributes', '* filter=a=b');
  expect([(await app.run('changes apply')).status, app.has('../ran')]).toEqual([0, false]);
  expect(git('log', '-1', '--format=%s')).toBe('edit');
});

test.each(['commondir', 'config.worktree'])('.git/%s is set aside while the task still runs', async (name) => {
  const { app } = repository();
  const script = `echo ../evil >.git/${name}; while [ -e .git/${name} ]; do sleep 0.05; done; echo gone`;
  expect(await app.run(['exec', 'sh', '-c', script])).toMatchObject({
    stdout: 'gone\n',
    stderr: expect.stringContaining(`.git/${name} appeared`),
  });
});

describe("once the host's git has replaced its settings", () => {
  const PLANT = `printf '[core]\\n\\tfsmonitor = planted\\n'`;

  async function afterReplacement(script, replace = (git) => git('config', 'a.b', 'c')) {
    const { app, git } = repository();
    const running = app.start(['exec', 'sh', '-c', `echo ready; read line; ${script}`]);
    await running.waitFor(/ready/);
    replace(git, app);
    running.child.stdin.end('\n');
    return { app, git, ...(await running.ended) };
  }

  test('the run goes on, however often that happens', async () => {
    const { git, status } = await afterReplacement('sleep 0.2', (git) => {
      git('remote', 'add', 'up', 'ssh://git@example.test/x.git');
      for (const key of ['a.b', 'branch.main.remote', 'user.name']) git('config', key, 'c');
    });
    expect([status, git('config', 'user.name')]).toEqual([0, 'c']);
  });

  test.each([
    ['appends', `${PLANT} >>.git/config`],
    ['renames into place', `{ cat .git/config; ${PLANT}; } >new; mv new .git/config`],
  ])('what a task %s does not last', async (_, script) => {
    const { app, stderr } = await afterReplacement(script);
    expect([app.read('.git/config').includes('planted'), stderr]).toEqual([
      false,
      expect.stringContaining('it is put back'),
    ]);
  });

  test('or its hooks folder, the run is stopped', async () => {
    const { status, stderr } = await afterReplacement('sleep 300', (_, app) =>
      rmSync(app.path('.git/hooks'), { recursive: true }),
    );
    expect([status, stderr]).toEqual([125, expect.stringContaining('.git/hooks was replaced')]);
  });
});

test('pruning leaves alone the worktrees that the sandbox cannot see', async () => {
  const { app, git } = repository();
  git('worktree', 'add', '../other');
  app.write('../other/staged', '');
  git('-C', '../other', 'add', 'staged');
  await app.run(withGit('git worktree prune'));
  expect(git('-C', '../other', 'status', '--short')).toBe('A  staged');
});

test("the user's own ignore file holds in the sandbox", async () => {
  const { app, git } = repository();
  app.write('~/.config/git/ignore', '.env.mine\n');
  await app.run(withGit('touch .env.mine other; git add -A'));
  expect(git('status', '--short')).toBe('A  other');
});

test('a release stops if a sandbox has changed a hook, until that is approved', async () => {
  const app = fledge(
    'tasks.t = { cmd = "echo touch ran >>.husky/pre-commit", sandbox = true }\nlanes.ci.steps = ["t"]',
    {
      '.husky/pre-commit': '#!/bin/sh\n',
      'package.json': '{ "version": "1.0.0" }',
      'runner.toml': 'defaults.packages = []',
    },
  );
  const git = initGit(app);
  git('config', 'core.hooksPath', '.husky');
  for (const command of ['release patch --pre-lane ci', 'release patch --allow-dirty'])
    expect(await app.run(command)).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/hooks.*\n +\.husky\/pre-commit/),
    });
  expect([app.has('ran'), git('tag')]).toEqual([false, '']);
  await app.run('trust');
  expect([(await app.run('release patch --allow-dirty')).status, app.has('ran')]).toEqual([0, true]);
});

test("a hook in a project below its repository's root counts too", async () => {
  const app = project({ 'web/runner.toml': 'defaults.packages = []', 'web/.hooks/pre-commit': '#!/bin/sh\n' });
  initGit(app);
  app.write('~/.config/git/config', "[core] hooksPath = web/.hooks # the team's\n");
  await app.run(['exec', 'sh', '-c', 'echo : >>.hooks/pre-commit'], { cwd: 'web', env: { RUNNER_TRUST: undefined } });
  for (const cwd of ['web', '.']) expect((await app.run('release 1.0.0 --allow-dirty', { cwd })).status).toBe(125);
});

describe('in an image that has only BusyBox', () => {
  const script = 'echo more >>file; cat .env; touch .git/hooks/new || echo >>.git/config || echo guarded';
  const command = async () => ['exec', '--image', await busyboxImage(), '--hide', '.env', 'sh', '-c', script];

  test.each([
    ['the caller', () => ({})],
    ['an ordinary user', (app) => asUser(app, 4321)],
  ])('a mounted repository works and is guarded, for %s', async (_, user) => {
    const { app } = repository();
    app.write('.env', 'SECRET');
    const { status, stdout, stderr } = await app.run(await command(), user(app));
    expect([status, stdout, app.read('file')], stderr).toEqual([0, 'guarded\n', 'text\nmore\n']);
  });

  test('nothing runs if the engine leaves the hooks writable', async () => {
    const { app } = repository();
    const { env } = await engineProxy((request) => {
      // The body keeps its length, which a header has announced.
      request.body = Buffer.from(
        request.body.toString('latin1').replaceAll('"ReadOnly":true', '"ReadOnly":null'),
        'latin1',
      );
    });
    expect(await app.run(await command(), { env })).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringContaining('.git/hooks read-only'),
    });
  });
});
