import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { TreeWatcher } from '../../../src/system/tree-watcher';
import { scratchFolder } from '../../support/project';

test('one watch for the whole tree, as on macOS, reports a change deep in it', async () => {
  const top = scratchFolder();
  mkdirSync(join(top, 'a/b'), { recursive: true });
  const change = await new Promise((onChange, onError) => {
    const watcher = new TreeWatcher(top, { recursive: true, ignores: () => false, onChange, onError });
    onTestFinished(() => watcher.close());
    writeFileSync(join(top, 'a/b/new'), '');
  });
  expect(change).toMatchObject({ path: join(top, 'a/b/new'), kind: 'add' });
});
