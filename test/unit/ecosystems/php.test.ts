import { expect, test } from 'vitest';
import { php } from '../../../src/ecosystems/php/php';
import { registriesFor } from '../../../src/sandbox/registries';
import { detected } from '../../support/detection';

const json = JSON.stringify;
const requiring = (require) => ({ 'composer.json': json({ require }) });
const locking = (require) => ({ 'composer.lock': json({ packages: [], 'packages-dev': [{ require }] }) });

test.each([
  [requiring({}), 'php'],
  [requiring({ php: '^8.2' }), 'php'],
  [requiring({ php: '~8.1' }), 'php'],
  [requiring({ php: '>8' }), 'php'],
  [requiring({ php: '^7.3|^8.0' }), 'php'],
  [requiring({ php: '~8.1.0' }), 'php@8.1'],
  [requiring({ php: '>=7.2, <8' }), 'php@7.4'],
  [requiring({ php: '>= 8.5', 'ext-intl': '*' }), 'php@8.5'],
  [{ ...requiring({ php: '^8.0' }), ...locking({ php: '~8.0.0 || ~8.1.0' }) }, 'php@8.1'],
  [{ ...requiring({}), 'composer.lock': '<<<<<<< HEAD' }, 'php'],
  [{ ...requiring({}), '.php-version': '8.1\r\n' }, 'php@8.1'],
  [{ ...requiring({}), '.tool-versions': 'php 8.5.1' }, 'php@8.5'],
  [{ ...requiring({}), '.php-version': '8.3' }, 'php', 'no PHP 8.3'],
  [{ ...requiring({ 'ext-gd': '*' }), '.php-version': '8.1' }, 'php', 'no PHP 8.1'],
  [requiring({ php: '^8.5', 'ext-gd': '*' }), 'php@8.5', 'lacks the extensions gd'],
  [{ ...requiring({ php: '^8.1', 'ext-gd': '*' }), ...locking({ php: '8.1 - 8.3' }) }, 'php', 'no packaged PHP'],
  [requiring({ php: '8.2.*' }), 'php', 'no packaged PHP'],
])('%j gives %s', (files, name, warning) => {
  const { packages, environment } = detected(files);
  const warnings = warning ? [{ message: expect.stringContaining(warning) }] : [];
  expect([packages[0], environment.warnings]).toMatchObject([name, warnings]);
});

test('the extensions of the project and of its locked packages are added', () => {
  const { packages } = detected({
    ...requiring({ 'ext-GD': '*', 'ext-json': '*', 'ext-; rm': '*' }),
    ...locking({ 'ext-pdo_mysql': '*' }),
  });
  expect(packages.filter((name) => name.startsWith('php-'))).toEqual(['php-gd', 'php-mysql']);
});

test('an older lock gets no PHP', () => {
  const files = { ...requiring({}), 'package.json': '{}', '.tool-versions': 'php 8.4', 'runner.lock': 'version = 2' };
  expect(detected(files)).toMatchObject({ packages: ['node@24', 'git'], installations: [] });
});

test("a committed vendor folder is left as it is, and an ignored one is the sandbox's", () => {
  const files = { 'composer.json': json({ config: { 'vendor-dir': 'lib' } }), 'lib/autoload.php': '' };
  expect(detected(files).installations).toEqual([]);
  const { root, installations } = detected({ ...files, '.gitignore': 'lib/' });
  expect(installations).toMatchObject([{ folders: [`${root}/lib`] }]);
});

test("Laravel's assets are built beside its packages, and another project's without", () => {
  const managersOf = (name) => {
    const manifest = json({ scripts: { build: 'vite build' }, devDependencies: { [name]: '1' } });
    const { installations } = detected({ ...requiring({}), 'package.json': manifest }, { task: 'build' });
    return installations.map(({ manager }) => manager);
  };
  expect([managersOf('laravel-vite-plugin'), managersOf('vite')]).toEqual([['npm', 'composer'], ['npm']]);
});

test('a tree is made without the scripts, and not at all with a local package', () => {
  const inputsOf = (manifest) => {
    const { installations, reader } = detected({ 'composer.json': `\ufeff${json(manifest)}` });
    return php.treeInputs(installations[0], reader);
  };
  expect([...inputsOf({ require: { a: '1' }, scripts: { b: 'c' } }).files.values()]).toEqual(['{"require":{"a":"1"}}']);
  expect(inputsOf({ repositories: { own: { type: 'path', url: 'packages/*' } } })).toBeUndefined();
});

test.each([
  ['composer install --no-dev', { kind: 'install' }],
  ['php composer.phar -d api i', { kind: 'install', directory: 'api' }],
  ['composer require a/b', { kind: 'remove or update' }],
  ['composer global require a/b', undefined],
  ['composer run-script install', undefined],
])('`%s` is %j', (command, effect) => {
  expect(php.commandEffect(command.split(' '))).toEqual(effect);
});

test("the user's repositories reach the sandbox, and no login does", () => {
  const saved = {
    repositories: {
      ours: { type: 'composer', url: 'http://me:pw@localhost:1', options: { http: { header: ['pw'] } } },
    },
    config: { 'secure-http': false, 'github-oauth': { host: 'pw' } },
  };
  const files = { ...requiring({}), '~/.composer/config.json': json(saved, undefined, '\t') };
  const { environment, caller } = detected(files);
  const registries = registriesFor(environment, { packages: [] }, caller);
  expect([JSON.parse(registries.files[0].content), registries.local]).toEqual([
    { repositories: { ours: { type: 'composer', url: 'http://localhost:1' } }, config: { 'secure-http': false } },
    [{ host: 'localhost', port: 1 }],
  ]);
});
