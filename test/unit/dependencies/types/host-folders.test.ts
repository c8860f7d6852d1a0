// What the host gets of an install, given what a sandbox might send.
import { mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { projectReader } from '../../../../src/dependencies/project-reader';
import { TypesFolders } from '../../../../src/dependencies/types/host-folders';
import { isInstalledOnHost } from '../../../../src/ecosystems/host-types';
import { node } from '../../../../src/ecosystems/node/node';
import { resolveEnvironment } from '../../../../src/project/layering';
import { loadProject } from '../../../../src/project/load';
import { COMPILER_OPTIONS, loadEach, PAYLOAD, typeErrors } from '../../../support/host-types';
import { project } from '../../../support/project';

const text = (content) => (typeof content === 'string' ? content : JSON.stringify(content));

/** A workspace with one member. `write` takes files and links by their paths from the root's node_modules. */
function workspace(manifest = {}, others = { 'package-lock.json': '{}' }) {
  const app = project({
    '.git/HEAD': '',
    'package.json': text({ name: 'app', workspaces: ['lib'], ...manifest }),
    'lib/package.json': text({ name: '@app/lib' }),
    ...others,
  });
  const caller = { uid: 1, gid: 1, name: 'me', home: app.home, directory: app.root, variables: {} };
  const environment = resolveEnvironment(loadProject(app.root), undefined, {}, caller);
  const [folders] = TypesFolders.of(environment);
  const at = (path) => join(app.root, 'node_modules', path);
  async function write(files, links = {}) {
    const found = {
      files: new Map(Object.entries(files).map(([path, content]) => [at(path), Buffer.from(text(content))])),
      links: new Map(Object.entries(links).map(([path, target]) => [at(path), resolve(dirname(at(path)), target)])),
    };
    const selected = await folders.types.select(found, folders.installation, projectReader(environment, caller));
    return { ...selected, skipped: folders.replace(selected) };
  }
  const listing = (folder = 'node_modules') =>
    readdirSync(app.path(folder), { recursive: true, withFileTypes: true })
      .filter((entry) => !entry.isDirectory() && !/^\.(gitignore|runner-types\.json)$/.test(entry.name))
      .map((entry) => join(entry.parentPath, entry.name).slice(app.path(folder).length + 1))
      .sort();
  return {
    ...app,
    folders,
    add: app.write,
    write,
    listing,
    json: (path) => JSON.parse(readFileSync(at(path), 'utf8')),
  };
}

const VALUE = 'export declare const value: number;';
const ONE = { 'one/package.json': { name: 'one', version: '1.0.0' }, 'one/index.d.ts': VALUE };

test('TypeScript finds types by every way that a manifest or a store has', async () => {
  const names = ['one', 'main', 'main/sub', 'mapped', 'mapped/all/a', 'versioned', '@scope/stored', 'equals'];
  const app = workspace({ type: 'module' });
  app.add('tsconfig.json', text({ extends: 'config/strict', files: ['a.ts'] }));
  app.add(
    'a.ts',
    names.map((name, index) => `import { value as v${index} } from '${name.replace('/sub', '/sub.js')}';`).join('\n'),
  );
  const mapped = { '.': { node: [{ import: './a.mjs' }], default: null }, './all/*': './*.mjs' };
  await app.write(
    {
      ...ONE,
      'main/package.json': '\uFEFF{ "main": "./lib/main.js" }',
      'main/lib/main.d.ts': `${VALUE} // no end of line`,
      'main/sub.d.ts': VALUE,
      'mapped/package.json': { type: 'module', exports: mapped, imports: { '#b': './b.js' } },
      'mapped/a.d.mts': "export * from '#b';",
      'mapped/b.d.ts': VALUE,
      'versioned/package.json': { types: 'index.d.ts', typesVersions: { '*': { '*': ['new/*'] } } },
      'versioned/new/index.d.ts': VALUE,
      'equals/package.json': {},
      '.pnpm/stored@1/node_modules/@scope/stored/package.json': {},
      'equals/index.d.ts': 'declare const all: { value: number }; export = all;',
      '.pnpm/stored@1/node_modules/@scope/stored/index.d.ts': "export * from 'inner';",
      '.pnpm/inner@1/node_modules/inner/index.d.ts': VALUE,
      'config/package.json': { exports: { './strict': './configs/strict.json' } },
      'config/configs/strict.json': '// A comment.\n{ "extends": "../base" }',
      'config/base.json': { compilerOptions: COMPILER_OPTIONS },
    },
    {
      '@scope/stored': '../.pnpm/stored@1/node_modules/@scope/stored',
      '.pnpm/stored@1/node_modules/inner': '../../inner@1/node_modules/inner',
    },
  );
  expect(typeErrors(app.root)).toBe('');
  expect(app.json('one/package.json').version).toBe('1.0.0-types');
  expect(app.has('node_modules/.pnpm')).toBe(false);
});

test('Node can load nothing, whatever a manifest names or a declaration holds', async () => {
  const app = workspace();
  const entries = { main: 'a.d.ts', bin: 'a.d.ts', module: 'a.d.ts', browser: 'a.d.ts', gypfile: true };
  const manifest = { ...entries, scripts: { install: 'true' }, directories: { bin: '.' }, dependencies: { a: '*' } };
  const endings = ['', '/*', '//', ';x =', ';`', ';"\\', '\n<!--', ';if (0)'];
  await app.write({
    'bad/package.json': manifest,
    'bad/nested/package.json': { ...manifest, main: '../a.d.ts' },
    'bad/a.d.ts': PAYLOAD,
    ...Object.fromEntries(endings.map((ending, index) => [`bad/${index}.d.ts`, PAYLOAD + ending])),
    ...Object.fromEntries(
      ['index.js', 'index.node', 'binding.gyp', 'x.gyp/a.d.ts', 'a.ts'].map((name) => [`bad/${name}`, PAYLOAD]),
    ),
    ...Object.fromEntries(
      ['bad/index.json', 'bad/Package.JSON', 'bad.json'].map((name) => [name, { compilerOptions: {} }]),
    ),
    'bad/data.json': { some: 'data' },
    'exported/package.json': { exports: { '.': './a.d.ts', './*': { types: { node: './*' } } } },
    'exported/a.d.ts': PAYLOAD,
    '.bin/a.d.ts': PAYLOAD,
    '.hooks/install/a.d.ts': PAYLOAD,
  });
  const declarations = [...endings.keys(), 'a'].map((name) => `bad/${name}.d.ts`);
  const manifests = ['bad/nested/package.json', 'bad/package.json'];
  expect(app.listing()).toEqual([...declarations, ...manifests, 'exported/a.d.ts', 'exported/package.json']);
  for (const path of manifests) expect(Object.keys(app.json(path))).toEqual(['version', 'description', 'types']);
  const names = ['bad', 'bad/nested', 'exported', 'exported/a.d.ts', ...declarations];
  expect([loadEach(app.root, names), loadEach(app.root, names, '--conditions=types')]).toEqual(['', '']);

  app.add('node_modules/bad/a.d.ts', PAYLOAD);
  expect(loadEach(app.root, names)).toContain('RAN');
});

test('a tsconfig file names no plugin and no place to write, and extends only others like it', async () => {
  const app = workspace();
  const places = { tsBuildInfoFile: '../../../x', generateTrace: '/tmp', declarationDir: '${configDir}/../x' };
  const kept = { strict: true, outDir: '${configDir}/dist' };
  const bases = [
    '../../generated.json',
    '/tmp/a.json',
    './a.d.ts',
    './a.d.ts/.',
    'bad/a.d.ts',
    'bad/../../a',
    '.\\..\\..\\a',
    1,
  ];
  await app.write({
    'bad/package.json': { tsconfig: '../../generated.json' },
    'bad/tsconfig.json': {
      extends: [...bases, './base', '@other/config/base.json'],
      compilerOptions: { plugins: [{ name: 'bad' }], ...places, ...kept },
      'ts-node': { require: ['bad'] },
      vueCompilerOptions: { plugins: ['bad'] },
    },
    'bad/base.json': '{ "compilerOptions": { "plugins": [], "pl\\u0075gins": [{ "name": "bad" }] } }',
    'bad/deep.json': `{ "compilerOptions": { "a": ${'['.repeat(100_000)}${']'.repeat(100_000)} } }`,
  });
  expect(app.json('bad/tsconfig.json')).toEqual({
    extends: ['./base', '@other/config/base.json'],
    compilerOptions: kept,
  });
  expect(app.json('bad/base.json')).toEqual({ compilerOptions: {} });
  expect(app.json('bad/package.json')).not.toHaveProperty('tsconfig');
});

test("nothing is written outside node_modules, and a link leads only to types or to the project's own package", async () => {
  const app = workspace({ dependencies: { alias: 'workspace:@app/lib@*', local: 'file:vendor/local' } });
  const long = `one/${'x'.repeat(300)}.d.ts`;
  const { skipped } = await app.write(
    {
      ...ONE,
      '../escaped/a.d.ts': '',
      'one/.git/a.d.ts': '',
      'one/a\nb.d.ts': '',
      'one/index.d.ts/a.d.ts': '',
      [long]: '',
    },
    {
      '@app/lib': '../../lib',
      '@app/lib/node_modules/through': '../../../one',
      alias: '../lib',
      local: '../vendor/local',
      prettier: '../lib',
      eslint: '..',
      home: app.home,
      file: 'one/index.d.ts',
      '.bin/one': '../one',
      'one/inside': '.',
      '../lib/node_modules/one': '../../node_modules/one',
    },
  );
  const links = ['alias', 'local', '../lib/node_modules/one'].map((path) =>
    readlinkSync(app.path(`node_modules/${path}`)),
  );
  expect(links).toEqual(['../lib', '../vendor/local', '../../node_modules/one']);
  expect(readdirSync(app.path('node_modules')).filter((name) => name[0] !== '.')).toEqual([
    '@app',
    'alias',
    'local',
    'one',
  ]);
  expect(readdirSync(app.path('node_modules/one')).sort()).toEqual(['index.d.ts', 'package.json']);
  expect([app.has('escaped'), app.has('lib/node_modules/through'), app.has('node_modules/.bin')]).toEqual([
    false,
    false,
    false,
  ]);
  expect(skipped.map((path) => path.split('node_modules/')[1]).sort()).toEqual([
    '@app/lib',
    'one/.git/a.d.ts',
    'one/index.d.ts',
    long,
  ]);
});

test('what is right stays, what is not is mended, and a link that stays is not written through', async () => {
  const app = workspace();
  const links = { '@app/lib': '../../lib' };
  await app.write({ ...ONE, 'one/a.d.ts': VALUE }, links);
  const stamp = () => statSync(app.path('node_modules/one/index.d.ts'), { bigint: true }).ctimeNs;
  const before = stamp();
  app.add('node_modules/one/a.d.ts', '');
  const { skipped } = await app.write({ ...ONE, 'one/a.d.ts': VALUE, '@app/lib/new/a.d.ts': '' }, links);
  expect([stamp(), app.read('node_modules/one/a.d.ts')]).toEqual([before, expect.stringContaining(VALUE)]);
  expect([skipped, readdirSync(app.path('lib'))]).toEqual([
    [app.path('node_modules/@app/lib/new/a.d.ts')],
    ['package.json'],
  ]);
});

test('a package folder that a task has replaced with a link is not written through', async () => {
  const app = workspace();
  rmSync(app.path('lib'), { recursive: true });
  symlinkSync(app.home, app.path('lib'));
  await expect(app.write({ '../lib/node_modules/one/index.d.ts': '' })).rejects.toThrow(
    /lib\/node_modules: a link leads/,
  );
  expect(readdirSync(app.home)).toEqual([]);
});

test('types are no install, until anything else is among them', async () => {
  const app = workspace();
  const state = () => [
    app.folders.obstacle()?.slice(app.root.length + 1),
    isInstalledOnHost(app.folders.installation, node),
  ];
  for (const [path, isAtRoot] of [
    ['node_modules/one/index.js', true],
    ['node_modules/one/package.json', true],
    ['lib/node_modules/two', false],
  ]) {
    await app.write(ONE);
    app.add('node_modules/.cache/a.js', '');
    expect(state()).toEqual([undefined, false]);
    app.add(path, '{}');
    expect(state()).toEqual([path, isAtRoot]);
    rmSync(app.path(path));
  }
  app.add('node_modules/.pnpm/two@1/node_modules/two/package.json', '{}');
  symlinkSync('.pnpm/two@1/node_modules/two', app.path('node_modules/two'));
  expect(state()).toEqual(['node_modules/two', true]);
  symlinkSync(app.home, app.path('elsewhere'));
  rmSync(app.path('node_modules'), { recursive: true });
  symlinkSync('elsewhere', app.path('node_modules'));
  expect(state()[0]).toBe('node_modules');
});

test("the folder itself stays, with others' hidden files, and the record holds only while the packages are there", async () => {
  const app = workspace();
  mkdirSync(app.path('node_modules/.cache'), { recursive: true });
  const { ino } = statSync(app.path('node_modules'));
  await app.write({ 'old/index.d.ts': '' });
  await app.write(ONE);
  app.folders.keepRecord('content', ['stamp']);
  expect([app.listing(), app.folders.record().stamps]).toEqual([['one/index.d.ts', 'one/package.json'], ['stamp']]);
  rmSync(app.path('node_modules/one'), { recursive: true });
  expect(app.folders.record()).toBeUndefined();
  await app.write(ONE);
  expect([app.folders.remove(), app.folders.remove()]).toEqual([true, false]);
  expect([readdirSync(app.path('node_modules')), statSync(app.path('node_modules')).ino]).toEqual([['.cache'], ino]);
});

test('with no lock file, a package that npm would keep is left out, and named', async () => {
  const files = {
    ...ONE,
    'user/package.json': { version: '1.0.0', dependencies: { one: '*', pinned: '*' }, devDependencies: { user: '*' } },
    'user/index.d.ts': '',
    'pinned/package.json': { version: '1.0.0' },
    'pinned/index.d.ts': '',
  };
  const dependencies = { pinned: '^1.0.0' };
  const [unlocked, locked] = [
    await workspace({ dependencies }, {}).write(files),
    await workspace({ dependencies }).write(files),
  ];
  expect([unlocked.packages, locked.packages, locked.warnings]).toEqual([2, 3, []]);
  expect(unlocked.warnings[0].message).toMatch(/^the types of one are left out/);
});
