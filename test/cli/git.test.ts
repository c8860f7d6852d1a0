import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { containersGone } from '../support/engine';
import { initGit } from '../support/git';
import { project } from '../support/project';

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
  expect(stderr).not.toContain('warning');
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
    '.git/commondir',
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
