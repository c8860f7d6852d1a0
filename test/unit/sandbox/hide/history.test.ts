import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Git } from '../../../../src/git/git';
import { HideRules } from '../../../../src/model/hide';
import { historyWarnings } from '../../../../src/sandbox/hide/history';
import { HiddenFiles } from '../../../../src/git/hidden-files';
import { initGit } from '../../../support/git';
import { project } from '../../../support/project';

function repository() {
  const app = project({ open: 'open\n' });
  const git = initGit(app);
  const caller = { home: app.home, variables: { PATH: process.env.PATH, HOME: app.home } };
  function commit(files) {
    for (const [path, text] of Object.entries(files)) app.write(path, text);
    git('add', '--all');
    git('commit', '--message', 'more');
  }
  /** Commits a file and then its removal. */
  function leak(path = '.env') {
    commit({ [path]: 'OLD SECRET\n' });
    rmSync(app.path(path));
    commit({});
  }
  function addSubmodule(path) {
    const inner = repository();
    inner.leak();
    git('-c', 'protocol.file.allow=always', 'submodule', 'add', inner.app.root, path);
    commit({});
  }
  function warnings({ globs = ['**/.env'], isMounted = false, top = '.' } = {}) {
    const hidden = new HiddenFiles(caller, app.path(top), new HideRules(globs));
    return historyWarnings(caller, hidden, isMounted).map(({ message }) => message);
  }
  return { app, git, commit, leak, addSubmodule, warnings };
}

const naming = (path) => [
  `a task that has git can read these hidden files from its history, a stash or the index: ${path}`,
];

test.each([
  ['an old commit', ({ leak }) => leak()],
  [
    'a tag',
    ({ git, leak }) => (
      leak(),
      git('tag', 'v'),
      git('reset', '--hard', '@~2'),
      git('reflog', 'expire', '--expire=now', '--all')
    ),
  ],
  ['a reflog', ({ git, leak }) => (leak(), git('reset', '--hard', '@~2'))],
  [
    'an older stash of untracked files',
    ({ app, git }) => ['.env', 'other'].forEach((name) => (app.write(name, name), git('stash', '-u'))),
  ],
  ['the index', ({ app, git }) => (app.write('.env', 'SECRET'), git('add', '.env'), rmSync(app.path('.env')))],
  ['what was staged and unstaged', ({ app, git }) => (app.write('.env', 'SECRET'), git('add', '.env'), git('reset'))],
  [
    'a commit, under another name',
    ({ app, git, commit }) => (
      commit({ old: 'SECRET' }),
      renameSync(app.path('old'), app.path('.env')),
      git('commit', '-am', 'gone')
    ),
  ],
  [
    'a merge alone',
    ({ app, git, commit }) => {
      git('switch', '-c', 'side');
      commit({ side: 'side' });
      git('switch', 'main');
      git('merge', '--no-ff', '--no-commit', 'side');
      commit({ '.env': 'SECRET' });
      rmSync(app.path('.env'));
      commit({});
    },
  ],
])('a hidden file is found in %s, also by a search that has run before', (_, arrange) => {
  const made = repository();
  expect(made.warnings()).toEqual([]);
  arrange(made);
  expect([made.warnings(), made.warnings()]).toEqual([naming('.env'), naming('.env')]);
});

test.each([
  ['**/keys/', 'a/keys/deep/one'],
  ['a/*.pem', 'a/b.pem'],
  ['**/*.{pem,key}', 'a/b.key'],
  ['**/**.key', 'a/b.key'],
  ['a/**/key', 'a/b/c/key'],
  ['**/clé', 'a b/clé'],
])('%s finds %s', (glob, path) => {
  const { leak, warnings } = repository();
  leak(path);
  expect([warnings({ globs: [glob] }), warnings({ globs: [glob, `!${path.replace(/(?<=keys).*/, '')}`] })]).toEqual([
    naming(path),
    [],
  ]);
});

test('the history of a submodule counts, whether it is checked out, removed or hidden as a whole', () => {
  const { git, addSubmodule, warnings } = repository();
  addSubmodule('lib/sub');
  expect([warnings(), warnings({ globs: ['lib/sub/.env'] })]).toEqual([naming('lib/sub/.env'), naming('lib/sub/.env')]);
  expect(warnings({ globs: ['lib/'] }).join()).toMatch(/lib\/sub\/open.*lib\/sub\/\.env/);
  git('rm', 'lib/sub');
  expect(warnings()).toEqual(naming('lib/sub/.env'));
});

test('so do a nested repository, a linked worktree, and the target of a hidden link', () => {
  const [{ app, git, leak, warnings }, inner] = [repository(), repository()];
  leak('store/real');
  app.write('store/real', 'NEW SECRET');
  symlinkSync('store/real', app.path('.env'));
  inner.leak();
  renameSync(inner.app.root, app.path('inner'));
  expect(warnings()).toEqual(naming('store/real, inner/.env'));
  git('worktree', 'add', '../linked');
  expect(warnings({ top: '../linked', globs: ['store'] })).toEqual(naming('store/real'));
});

test('a shallow clone is searched again once it is deepened', () => {
  const { app, git, leak, warnings } = repository();
  leak();
  git('clone', '--depth=1', `file://${app.root}`, '../clone');
  expect(warnings({ top: '../clone' })).toEqual([]);
  git('-C', '../clone', 'fetch', '--unshallow');
  expect(warnings({ top: '../clone' })).toEqual(naming('.env'));
});

test('the warning ends with the remedy that it names', () => {
  const { git, leak, warnings } = repository();
  leak();
  expect(warnings()).toEqual(naming('.env'));
  git('reset', '--hard', '@~2');
  git('reflog', 'expire', '--expire-unreachable=now', '--all');
  git('gc', '--prune=now');
  expect(warnings()).toEqual([]);
});

test('a copy of an example, and a repository that the sandbox does not hold, give no warning', () => {
  const { app, commit, leak, warnings } = repository();
  commit({ '.env.example': 'KEY=\n' });
  app.write('.env', 'KEY=\n');
  expect(warnings()).toEqual([]);
  leak('sub/.env');
  expect(warnings({ top: 'sub' })).toEqual([]);
});

test('a history that cannot be searched is named', () => {
  const { app, warnings } = repository();
  app.write('.git/refs/heads/broken', `${'1'.repeat(40)}\n`);
  expect(warnings()).toEqual([expect.stringContaining('cannot tell whether')]);
});

test('only in a mounted project is the user told what git cannot do, also for a file of another branch', () => {
  const { git, commit, warnings } = repository();
  git('switch', '-c', 'side');
  commit({ '.env': 'SECRET' });
  git('switch', 'main');
  expect(warnings({ isMounted: true })).toEqual([...naming('.env'), expect.stringMatching(/git switch.*\.env$/)]);
});

test('no commit is searched twice', () => {
  const { git, commit, leak, warnings } = repository();
  leak();
  warnings();
  const run = vi.spyOn(Git.prototype, 'run');
  onTestFinished(() => run.mockRestore());
  warnings();
  commit({ open: 'more' });
  warnings();
  const searches = run.mock.calls.flatMap(([args, call]) => (args.includes('diff-tree') ? call.input : []));
  expect(searches).toEqual([`${git('rev-parse', '@')}\n`]);
});
