import { execFileSync } from 'node:child_process';

/** Makes a project a git repository with one commit, and returns a way to run git in it. */
export function initGit(app) {
  app.write('~/.gitconfig', '[user]\nname = Test\nemail = test@example.invalid\n[init]\ndefaultBranch = main\n');
  const git = (...args) =>
    execFileSync('git', args, {
      cwd: app.root,
      env: { PATH: process.env.PATH, HOME: app.home },
      encoding: 'utf8',
      stdio: 'pipe',
    }).trim();
  git('init');
  git('add', '--all');
  git('commit', '--allow-empty', '--message', 'feat(core): the start');
  return git;
}
