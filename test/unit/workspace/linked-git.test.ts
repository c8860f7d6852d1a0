import { execFileSync } from 'node:child_process';
import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { packFolder } from '../../../src/workspace/pack';
import { initGit } from '../../support/git';
import { project, scratchFolder } from '../../support/project';

const addModule = (app, git, folder) =>
  git('-C', folder, '-c', 'protocol.file.allow=always', 'submodule', 'add', app.root, 'module');

async function copyOf(folder) {
  const copy = scratchFolder();
  const owner = { uid: process.getuid(), gid: process.getgid() };
  execFileSync('tar', ['-x', '-C', copy], {
    input: await buffer(packFolder(folder, { owner, followsGitFiles: true }).archive),
  });
  return copy;
}

test.each([
  ['a linked worktree', '../linked', (app, git) => git('worktree', 'add', '../linked')],
  [
    'a worktree of a bare repository',
    '../bare/linked',
    (app, git) => [git('clone', '--bare', '.', '../bare'), git('-C', '../bare', 'worktree', 'add', 'linked')],
  ],
  [
    'a worktree with a submodule',
    '../linked',
    (app, git) => [git('worktree', 'add', '../linked'), addModule(app, git, '../linked')],
  ],
  [
    'a worktree of a sparse checkout',
    '../linked',
    (app, git) => [git('worktree', 'add', '../linked'), git('sparse-checkout', 'set', 'other')],
  ],
  ['a submodule', 'module', (app, git) => addModule(app, git, '.')],
])('git finds a copy of %s as it finds the original, with nothing else there', async (_, path, prepare) => {
  const app = project({ 'folder/file': 'text\n' });
  const git = initGit(app);
  prepare(app, git);
  app.write(`${path}/staged`, 'x');
  git('-C', path, 'add', 'staged');
  const stateOf = (folder) =>
    ['status --short --branch', 'log --all --format=%H', 'reflog', 'ls-files -t --recurse-submodules'].map((command) =>
      git('-C', folder, ...command.split(' ')),
    );
  const [state, copy] = [stateOf(path), await copyOf(app.path(path))];
  for (const folder of ['.git', '../bare']) rmSync(app.path(folder), { recursive: true, force: true });
  expect(stateOf(copy)).toEqual(state);
  expect(git('-C', copy, 'rev-parse', '--show-toplevel')).toBe(copy);
});

test('a .git file is not followed to a repository that does not know it, nor a link out of one that does', async () => {
  const app = project({ file: 'text\n', '../private/key': 'secret' });
  initGit(app)('worktree', 'add', '../linked');
  app.write('../stranger/.git', `gitdir: ${app.path('.git/worktrees/linked')}\n`);
  expect(existsSync(join(await copyOf(app.path('../stranger')), '.git/HEAD'))).toBe(false);

  rmSync(app.path('.git/logs'), { recursive: true });
  symlinkSync(app.path('../private'), app.path('.git/logs'));
  const copy = await copyOf(app.path('../linked'));
  expect(['HEAD', 'key'].map((name) => existsSync(join(copy, '.git/logs', name)))).toEqual([true, false]);
});
