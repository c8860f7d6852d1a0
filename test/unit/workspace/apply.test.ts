import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Owner } from '../../../src/workspace/copies/owner';
import { ChangeStore } from '../../../src/workspace/store';

/** After this many more changes to the project, the process is as good as dead: no other succeeds. */
const fuse = vi.hoisted(() => ({ left: Infinity, hasBlown: false }));

vi.mock('node:fs', async (original) => {
  const real = await original();
  const fused =
    (name) =>
    (...args) => {
      if (!args.some((arg) => String(arg).includes('/project/')) || fuse.left-- > 0) return real[name](...args);
      if (name === 'copyFileSync' && fuse.left === -1) real.writeFileSync(args[1], 'half');
      fuse.hasBlown = true;
      throw new Error('killed');
    };
  const names = ['renameSync', 'unlinkSync', 'rmdirSync', 'mkdirSync', 'symlinkSync', 'copyFileSync', 'chmodSync'];
  return { ...real, ...Object.fromEntries(names.map((name) => [name, fused(name)])) };
});

const hashOf = (text) => createHash('sha256').update(text).digest('hex');
const FOLDER = { type: 'directory', mode: 0o755 };

const leaf = fc.oneof(
  fc.record({
    type: fc.constant('file'),
    mode: fc.constantFrom(0o644, 0o755),
    text: fc.constantFrom('', 'one', 'two'),
  }),
  fc.record({ type: fc.constant('symlink'), target: fc.constantFrom('.', 'a', '../outside') }),
);
const path = fc.array(fc.constantFrom('a', 'b', 'A'), { minLength: 1, maxLength: 3 });

/** A tree by path, whose top names end in `mark` so that several can share a project. */
const tree = (mark) =>
  fc.array(fc.tuple(path, leaf), { maxLength: 5 }).map((files) => {
    const entries = new Map();
    for (const [[top, ...names], entry] of files) {
      const name = ['shared', top + mark, ...names].join('/');
      const folders = names.map((_, depth) => ['shared', top + mark, ...names.slice(0, depth)].join('/'));
      if (entries.has(name) || folders.some((folder) => (entries.get(folder) ?? FOLDER) !== FOLDER)) continue;
      for (const folder of folders) entries.set(folder, FOLDER);
      entries.set(name, entry.type === 'file' ? { ...entry, hash: hashOf(entry.text) } : entry);
    }
    return entries;
  });

const describeEntry = (entry) =>
  entry?.type === 'file' ? `${entry.mode} ${entry.text}` : (entry?.target ?? entry?.type);

function readTree(root, folder = 'shared') {
  return fs.readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const [name, full] = [`${folder}/${entry.name}`, join(root, folder, entry.name)];
    if (entry.isDirectory()) return [[name, 'directory'], ...readTree(root, name)];
    return [
      [
        name,
        entry.isFile() ? `${fs.statSync(full).mode & 0o777} ${fs.readFileSync(full, 'utf8')}` : fs.readlinkSync(full),
      ],
    ];
  });
}

function storeChange(store, root, before, after) {
  for (const [name, entry] of before) {
    fs.mkdirSync(entry === FOLDER ? join(root, name) : dirname(join(root, name)), { recursive: true });
    if (entry.type === 'symlink') fs.symlinkSync(entry.target, join(root, name));
    else if (entry.type === 'file') fs.writeFileSync(join(root, name), entry.text);
    if (entry.mode) fs.chmodSync(join(root, name), entry.mode);
  }
  const changes = [...new Set([...before.keys(), ...after.keys()])]
    .sort()
    .map((name) => ({ path: name, before: before.get(name), after: after.get(name) }))
    .filter((change) => describeEntry(change.before) !== describeEntry(change.after));
  const set = { ...store.create(root, 'task'), status: 'pending', changes };
  for (const { text } of after.values())
    if (text !== undefined) fs.writeFileSync(store.file(set.id, hashOf(text)), text);
  store.save(set);
}

test('any sets, applied at once and cut short anywhere, leave each file old or new, and are finished by another try', async () => {
  const pairs = fc.tuple(...['1', '2', '3'].map((mark) => fc.tuple(tree(mark), tree(mark))));
  let interruptions = 0;
  await fc.assert(
    fc.asyncProperty(pairs, fc.nat(40), async (trees, steps) => {
      const top = fs.mkdtempSync(join(tmpdir(), 'runner-test-'));
      const root = join(top, 'project');
      vi.stubEnv('XDG_STATE_HOME', top);
      const caller = { home: top, variables: {} };
      const store = new ChangeStore(caller, root);
      const applyAll = () =>
        store.list().sets.map(({ id }) => Owner.takeOver(store, id, (owner) => owner.apply(caller), {}));
      Object.assign(fuse, { left: Infinity, hasBlown: false });
      fs.mkdirSync(join(root, 'shared'), { recursive: true });
      for (const [before, after] of trees) storeChange(store, root, before, after);
      const [old, fresh] = [0, 1].map(
        (side) =>
          new Map(trees.flatMap((pair) => [...pair[side]].map(([name, entry]) => [name, describeEntry(entry)]))),
      );

      fuse.left = steps;
      await Promise.allSettled(applyAll());
      fuse.left = Infinity;
      interruptions += Number(fuse.hasBlown);
      const now = new Map(readTree(root));
      for (const name of new Set([...old.keys(), ...fresh.keys()])) {
        // A file that becomes a folder, or the other way round, has to be absent for a moment.
        const swaps = (old.get(name) === 'directory') !== (fresh.get(name) === 'directory');
        expect([old.get(name), fresh.get(name), ...(swaps ? [undefined] : [])]).toContain(now.get(name));
      }
      await Promise.all(applyAll());
      expect([new Map(readTree(root)), store.list().sets, fs.readdirSync(root)]).toEqual([fresh, [], ['shared']]);
      fs.rmSync(top, { recursive: true });
    }),
    { seed: 20_262, numRuns: 100 },
  );
  expect(interruptions).toBeGreaterThan(20);
}, 120_000);
