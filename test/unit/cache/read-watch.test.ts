import { chmodSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { readThroughLinks } from '../../../src/cache/input-files';
import { filesReadBy, ReadWatch } from '../../../src/cache/read-watch';
import { PathPatterns } from '../../../src/model/path-patterns';
import { HostFiles } from '../../../src/workspace/host-files';
import { project } from '../../support/project';

const sourced = (...values) => values.map((value) => ({ value, origin: {} }));
const FILES = ['src/a', 'src/a.md', 'src/out', 'src/secret', 'real/a', 'lock', 'made/a', 'other', '../outside'];

async function watching(workspace = 'mount') {
  const app = project(Object.fromEntries(FILES.map((name) => [name, 'old'])));
  symlinkSync('../real', app.path('src/link'));
  symlinkSync('../../outside', app.path('src/outward'));
  const { root } = app;
  const environment = {
    ...{ root, top: root, workdir: root, topdir: app.outside, patches: [] },
    ...{ sandbox: { value: true }, workspace: { value: workspace } },
    ...{ inputs: sourced('src/**', '!**/*.md'), outputs: sourced('src/out'), hide: sourced('secret') },
    dependencies: { installations: [{ manifests: [app.path('lock')] }] },
  };
  const reading = await readThroughLinks(new HostFiles(root), environment, 'inputs', new Map());
  const watch = new ReadWatch(filesReadBy(environment, reading, [{ patterns: new PathPatterns(['made']) }]));
  onTestFinished(() => watch.close());
  // A file is replaced, as git does it, since two writes within one tick of the clock have the same time.
  function editAndPutBack(name) {
    app.write('../old', 'old');
    app.write(name, 'new');
    renameSync(app.path('../old'), app.path(name));
  }
  return { app, watch, editAndPutBack };
}

test.each(['src/a', 'real/a', '../outside', 'lock', 'made/a'])(
  'an edit to %s that is put back is seen',
  async (name) => {
    const { watch, editAndPutBack } = await watching();
    editAndPutBack(name);
    expect(await watch.firstChange()).toBe(name);
  },
);

test.each([
  ['src/new', 'src/new'],
  ['src/later/new', 'src/later'],
])('%s is seen to come and go', async (name, removed) => {
  const { app, watch } = await watching();
  app.write(name, '');
  rmSync(app.path(removed), { recursive: true });
  expect(await watch.firstChange()).toBe(removed);
});

test('outputs, hidden files, folders and what is no input do not count', async () => {
  const { app, watch, editAndPutBack } = await watching();
  for (const name of ['src/a.md', 'src/out', 'src/secret', 'other']) editAndPutBack(name);
  app.write('src/.git/index', '');
  mkdirSync(app.path('src/empty'));
  chmodSync(app.path('src'), 0o750);
  expect(await watch.firstChange()).toBeUndefined();
});

test('an edit on the host is nothing to a task in a copy', async () => {
  const { watch, editAndPutBack } = await watching('isolated');
  editAndPutBack('src/a');
  expect(await watch.firstChange()).toBeUndefined();
});
