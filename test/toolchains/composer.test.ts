import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { initGit } from '../support/git';
import { INSTALLS, ran } from '../support/node-project';
import { project } from '../support/project';
import { composerRepository } from '../support/registries';

const json = (value) => JSON.stringify(value, undefined, 2);
const library = (name) => ({
  name: `test/${name}`,
  autoload: { files: ['functions.php'] },
  files: { 'functions.php': `<?php function ${name}() { return '${name}'; }` },
});

const PLUGIN = {
  name: 'test/plugin',
  type: 'composer-plugin',
  require: { 'composer-plugin-api': '^2' },
  extra: { class: 'Plugin' },
  autoload: { classmap: ['Plugin.php'] },
  files: {
    'Plugin.php': `<?php\nclass Plugin implements Composer\\Plugin\\PluginInterface {
      function activate($composer, $io) { file_put_contents('vendor/plugged', is_file('main.php') ? 'beside' : 'alone', FILE_APPEND); }
      function deactivate($composer, $io) {}
      function uninstall($composer, $io) {}
    }`,
  },
};

const MANIFEST = {
  require: { 'test/library': '^1' },
  autoload: { 'psr-4': { 'App\\': 'src/' } },
  config: { 'optimize-autoloader': true, 'allow-plugins': true },
};
const MAIN = 'exec php main.php';

/** A committed project. The user's settings turn the public repository off, in favour of one on loopback. */
async function phpProject(manifest, { isLocked = true, files } = {}) {
  const registry = await composerRepository(library('library'), library('other'), PLUGIN);
  const repositories = [{ type: 'composer', url: registry.address }, { packagist: false }];
  const app = project({
    'composer.json': json({ ...MANIFEST, ...manifest }),
    'src/Name.php': '<?php namespace App; class Name { const OF = "app"; }',
    'main.php': '<?php require "vendor/autoload.php"; echo App\\Name::OF, " ", library(), " on ", PHP_VERSION;',
    '.gitignore': '/vendor\n/generated\n',
    '~/.config/composer/config.json': json({ repositories, config: { 'secure-http': false } }),
    ...files,
  });
  const lock = 'exec --no-install composer update --no-install --no-scripts --no-audit --ignore-platform-req=php';
  if (isLocked) expect(await app.run(lock)).toMatchObject({ status: 0 });
  return { ...app, registry, git: initGit(app) };
}

test("the sandbox has a vendor folder of its own, with the project's extensions, plugins and scripts", async () => {
  const app = await phpProject(
    {
      require: { ...MANIFEST.require, php: '^8.2', 'ext-bcmath': '*', 'test/plugin': '^1' },
      scripts: { 'post-autoload-dump': `@php -r "file_put_contents('generated', bcadd(40, 2));"` },
    },
    { files: { 'vendor/mine': '' } },
  );
  const first = await app.run(MAIN);
  expect(first).toMatchObject({ ...ran('app library on 8.4'), stderr: expect.stringContaining(INSTALLS) });
  expect([app.read('generated'), app.has('vendor/autoload.php'), app.git('status', '--short')]).toEqual([
    '42',
    false,
    '',
  ]);
  expect((await app.run('exec cat vendor/plugged')).stdout).toMatch(/^(beside)+$/);

  app.write('src/Name.php', '<?php namespace App; class Name { const OF = "edited"; }');
  expect(await app.run(MAIN)).toMatchObject({ ...ran('edited library'), stderr: '' });
  expect(await app.run('exec --isolated php main.php')).toMatchObject(ran('library'));
  expect(await app.run('exec --review --network none php main.php')).toMatchObject(ran('library'));

  expect(await app.run('exec composer require --no-audit test/other')).toMatchObject({ status: 0 });
  expect(await app.run('exec ls vendor/test')).toMatchObject(ran('other'));
  expect(app.has('vendor/test')).toBe(false);
}, 900_000);

test.each([
  ['^8.5', '8.5', true],
  ['^7.4', '7.4', false],
])(
  'a project that requires PHP %s runs its scripts and tasks on %s',
  async (range, line, isLocked) => {
    const scripts = { 'post-autoload-dump': `@php -r "file_put_contents('generated', PHP_VERSION);"` };
    const app = await phpProject({ require: { ...MANIFEST.require, php: range }, scripts }, { isLocked });
    expect(await app.run(MAIN)).toMatchObject(ran(`library on ${line}`));
    expect([app.read('generated').slice(0, 3), app.git('status', '--short')]).toEqual([line, '']);
  },
  900_000,
);

test('a script that fails costs a warning, and not the packages', async () => {
  const app = await phpProject({ scripts: { 'post-install-cmd': 'false' } });
  expect(await app.run(MAIN)).toMatchObject({ ...ran('app library'), stderr: expect.stringContaining('a script in') });
});

test('a package in a folder of the project is linked', async () => {
  const { files, ...manifest } = library('library');
  const app = await phpProject(
    { repositories: [{ type: 'path', url: 'packages/*' }] },
    {
      files: {
        'packages/own/composer.json': json({ ...manifest, version: '1.0.0' }),
        'packages/own/functions.php': files['functions.php'].replace("'library'", "'local'"),
      },
    },
  );
  expect(await app.run(MAIN)).toMatchObject(ran('app local'));
});

test('the step with the open network starts no git', async () => {
  const app = await phpProject({});
  const lock = JSON.parse(app.read('composer.lock'));
  const source = { type: 'git', url: `${app.registry.address}/library.git`, reference: 'main' };
  app.write('composer.lock', json({ ...lock, packages: [{ ...lock.packages[0], dist: undefined, source }] }));
  const asksGit = () => app.registry.requests.some((path) => path.startsWith('/library.git'));
  expect(await app.run('exec --network none true')).toMatchObject({
    stderr: expect.stringContaining('cannot install'),
  });
  expect(asksGit()).toBe(false);
  await app.run('exec true');
  expect(asksGit()).toBe(true);
});

test("a bare install fills the project's own folder, which serves when the sandbox's install fails", async () => {
  const app = await phpProject({});
  expect(await app.run('exec composer install')).toMatchObject({ status: 0 });
  app.write('composer.lock', app.read('composer.lock').replaceAll(app.registry.address, 'http://127.0.0.1:9'));
  const wentOn = {
    ...ran('app library'),
    stderr: expect.stringContaining('composer.lock: a server cannot be reached'),
  };
  expect(await app.run(MAIN)).toMatchObject(wentOn);
  expect(await app.run('exec --review php main.php')).toMatchObject(wentOn);

  rmSync(app.path('vendor'), { recursive: true });
  app.write('composer.json', json({ require: { 'test/other': '^1' } }));
  expect(await app.run('exec true')).toMatchObject({ status: 0, stderr: expect.stringContaining('it is out of date') });
});
