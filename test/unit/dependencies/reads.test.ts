import { chmodSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { firstChange, noteBefore, readsOf } from '../../../src/dependencies/reads';
import { entryAt } from '../../../src/workspace/entries';
import { project } from '../../support/project';

const FILES = {
  'generate.js': 'read("schema.txt"); exists("local.json"); list("models")',
  'schema.txt': 'one',
  'models/a': '',
  'src/index.js': '',
  '.env.local': 'KEY=hunter2',
};
const READ = ['generate.js', 'schema.txt', 'models', '.env.local'];

/** A project whose script has just run. `read` is what the file system has noted, if anything. */
async function afterScript({ read = READ, notesCopies = true, text = 'node generate.js' } = {}) {
  const app = project(FILES);
  const caller = { home: app.home, variables: {} };
  const paths = [...Object.keys(FILES), '.', 'models', 'src'];
  const sent = new Map(await Promise.all(paths.map(async (path) => [path, await entryAt(app.root, path)])));
  const reads = readsOf({
    top: app.root,
    before: noteBefore(caller, app.root, new Set(paths)),
    sent,
    unread: read ? { paths: new Set(paths.filter((path) => !read.includes(path))), notesCopies } : undefined,
    readHistory: false,
    text,
    directories: ['.'],
    covered: new Set(),
    listedByManager: new Set(['.']),
    tracked: new Set(paths.filter((path) => path !== '.env.local')),
  });
  return { app, reads, change: () => firstChange(caller, app.root, reads, (path) => path === 'models/hidden') };
}

test.each([
  ['a file that was read changes', (app) => app.write('schema.txt', 'two'), 'schema.txt'],
  ['it goes', (app) => rmSync(app.path('schema.txt')), 'schema.txt'],
  ['it becomes a program', (app) => chmodSync(app.path('schema.txt'), 0o755), 'schema.txt'],
  ['a listed folder gains a file', (app) => app.write('models/b', ''), 'models/b'],
  ['a file appears that was looked for', (app) => app.write('local.json', ''), 'local.json'],
  ['a .env appears', (app) => app.write('.env', ''), '.env'],
  ['a file is written again as it was', (app) => app.write('schema.txt', 'one'), undefined],
  ['a file that was not read changes', (app) => app.write('src/index.js', '1'), undefined],
  ['another file appears', (app) => app.write('notes.md', ''), undefined],
  ['a file appears that scripts are not given', (app) => app.write('models/hidden', ''), undefined],
])('what has changed for a script when %s', async (_, edit, path) => {
  const { app, change } = await afterScript();
  edit(app);
  expect(await change()).toBe(path);
});

test('where reads are not noted, the files that a script names count as read', async () => {
  const { app, change } = await afterScript({ read: null });
  app.write('src/index.js', '1');
  expect(await change()).toBeUndefined();
  app.write('schema.txt', 'two');
  expect(await change()).toBe('schema.txt');
});

test.each([
  ['cp schema.txt out', ['.'], 'schema.txt'],
  ['cp -r models out', ['models'], 'models/a'],
])('where copies are not noted, %j still counts as a read', async (text, read, path) => {
  const { app, change } = await afterScript({ read, notesCopies: false, text });
  app.write(path, 'changed');
  expect(await change()).toBe(path);
});

test.each([
  ['cat schema.txt', undefined],
  ['cat *.txt', 'new.txt'],
])('in a folder that the manager has listed, what a new file changes for %j: %s', async (text, path) => {
  const { app, change } = await afterScript({ read: ['.', 'schema.txt'], text });
  app.write('new.txt', '');
  expect(await change()).toBe(path);
});

test('no word of an ignored file is recorded', async () => {
  expect(JSON.stringify((await afterScript()).reads)).not.toContain('hunter2');
});
