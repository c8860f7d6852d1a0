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

/** Flags for an image that has git. Several files use the same packages, so that it is built once. */
export const WITH_GIT = ['-p', 'curl', '-p', 'git', '-p', 'openssh'];

/** A shell function: `commit FILE TEXT` commits that one file, and prints the commit's id. */
export const COMMIT = 'commit() { echo "$2" >"$1"; git add "$1"; git commit -qm "$1"; git rev-parse HEAD; };';
