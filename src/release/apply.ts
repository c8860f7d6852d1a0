import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { messageOf } from '../model/errors.js';
import { ReleaseError, type Git } from './git.js';
import type { ReleasePlan } from './plan.js';

/** Writes, commits, tags and pushes. If any of that fails, all of it is undone. */
export function applyRelease(git: Git, plan: ReleasePlan): void {
  const undoSteps: (() => unknown)[] = [];
  try {
    carryOut(git, plan, (undo) => undoSteps.unshift(undo));
  } catch (error) {
    for (const undo of undoSteps) undo();
    throw new ReleaseError(messageOf(error), {
      hint: 'The release was undone: files, index, branch and tags are as they were.',
    });
  }
}

function carryOut(
  git: Git,
  { bumps, changelog, tag, createsTag, push }: ReleasePlan,
  onFailure: (undo: () => unknown) => void,
): void {
  const edits = [...bumps, ...(changelog ? [changelog] : [])];
  for (const { name, before, after } of edits) {
    const path = join(git.root, name);
    writeFileAtomic.sync(path, after);
    onFailure(() => (before ? writeFileAtomic.sync(path, before) : rmSync(path, { force: true })));
  }

  const indexPath = resolve(git.root, git.run('rev-parse', '--git-path', 'index'));
  const index = existsSync(indexPath) ? readFileSync(indexPath) : undefined;
  onFailure(() => (index ? writeFileSync(indexPath, index) : rmSync(indexPath, { force: true })));
  const staged = edits.map(({ name }) => name).filter((name) => git.ask('check-ignore', '--', name) === undefined);
  if (staged.length > 0) git.run('add', '--force', '--', ...staged.map((name) => `:(literal)${name}`));

  const head = git.run('rev-parse', 'HEAD');
  onFailure(() => git.run('update-ref', 'HEAD', head));
  git.run('commit', '--allow-empty', '--message', `chore: release ${tag}`);

  if (createsTag) {
    git.run('tag', '--annotate', '--message', `Release ${tag}`, tag);
    onFailure(() => git.run('tag', '--delete', tag));
  }
  // Atomic, so that a refusal leaves the remote as it was too.
  if (push)
    git.run(
      'push',
      '--atomic',
      '--',
      push.remote,
      `refs/heads/${push.branch}`,
      ...(createsTag ? [`refs/tags/${tag}`] : []),
    );
}
