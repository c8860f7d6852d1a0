import { execFileSync } from 'node:child_process';
import { Git } from '../../../src/git/git';
import { project } from '../../support/project';

/** A repository whose first commit has these files. `run` runs git in it. */
export function repository(files = {}) {
  const app = project(files);
  const variables = { PATH: process.env.PATH, HOME: app.home };
  const run = (...args) =>
    execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@localhost', ...args], {
      cwd: app.root,
      env: variables,
    });
  const commit = (subject) => run('commit', '--quiet', '--allow-empty', '--message', subject);
  run('init', '--quiet', '--initial-branch=main');
  run('add', '--all');
  commit('Start');
  return { app, run, commit, git: new Git({ uid: process.getuid(), home: app.home, variables }, app.root) };
}
