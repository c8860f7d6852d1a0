import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ChangeSet, Entry } from '../../model/changes.js';
import { diffText } from '../../report/changes.js';
import { ExitStatus, RunnerError } from '../../system/errors.js';
import { entryAt } from '../../workspace/entries.js';
import type { ChangeStore } from '../../workspace/store.js';

const MAX_DIFFED_BYTES = 16 * 1024 * 1024;

/** A set as one patch, against the project as it is now, since that is what applying would replace. */
export async function* diffOf(
  store: ChangeStore,
  { id, root, changes, repositories }: ChangeSet,
): AsyncIterable<string> {
  // No lock is held, as a pager could keep it for hours, so another command may apply or discard the set meanwhile.
  const damageOf = async (hash: string, name: string): Promise<string | undefined> => {
    if (await store.holds(id, hash)) return undefined;
    if (store.find(id)) return `The stored copy of ${name} is damaged\n`;
    throw new RunnerError(ExitStatus.failure, `the changes ${id} have been applied or discarded meanwhile`);
  };
  for (const { path, after } of changes) {
    const before = await entryAt(root, path);
    const hash = after?.type === 'file' ? after.hash : '';
    yield (
      (hash === '' ? undefined : await damageOf(hash, JSON.stringify(path))) ??
      diffText({ path, before, after }, bytesOf(before, join(root, path)), bytesOf(after, store.file(id, hash)))
    );
  }
  // As comments, so that the whole is still one patch for `git apply`.
  for (const { gitDir, log } of repositories) {
    const text = (await damageOf(log, 'their patches')) ?? readUnlessLarge(store.file(id, log))?.toString();
    yield `New commits in ${gitDir}:\n${text ?? 'too large to show\n'}`.replace(/^(?=[^])/gm, '# ');
  }
}

function bytesOf(entry: Entry | undefined, path: string): Buffer | undefined {
  return entry?.type === 'file' ? readUnlessLarge(path) : Buffer.from(entry?.type === 'symlink' ? entry.target : '');
}

function readUnlessLarge(path: string): Buffer | undefined {
  const found = statSync(path, { throwIfNoEntry: false });
  return found?.isFile() && found.size <= MAX_DIFFED_BYTES ? readFileSync(path) : undefined;
}
