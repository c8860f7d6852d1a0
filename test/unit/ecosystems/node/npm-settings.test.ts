import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { npmrcOf, npmSettings, readNpmrc } from '../../../../src/ecosystems/node/npm-settings';
import { project } from '../../../support/project';

test.each([
  ['proxy=\nregistry=a', 'a'],
  ['\ufeffregistry = a\r\nproxy=b\r\n', 'a'],
  ['registry=a ; ours\n# registry=b\n;registry=c', 'a'],
  ['registry="a;b"', 'a;b'],
  ["registry='a'", 'a'],
  ['registry=a\n[section]\nregistry=b', 'a'],
  ['registry=${SET}/${UNSET}/${UNSET?}/\\${SET}', 'set/${UNSET}//${SET}'],
  ['${KEY}=a', 'a'],
])('%j names the registry %s', (text, expected) => {
  const { home } = project({ '~/.npmrc': text });
  expect(npmSettings({ home, variables: { SET: 'set', KEY: 'registry' } }).get('registry')).toBe(expected);
});

test("variables beat the user's file, which beats the global one, wherever that is", () => {
  const app = project({
    '~/.npmrc': 'prefix=~/tools\na=user\nb=user',
    '~/tools/etc/npmrc': 'a=global\nb=global\nc=global',
    named: 'c=named',
    'npm/bin/npm-cli.js': '',
    'npm/npmrc': 'globalconfig=${NAMED}',
  });
  const read = (variables) => Object.fromEntries(npmSettings({ home: app.home, variables }));
  expect(read({ NPM_CONFIG_A: 'variable' })).toMatchObject({ a: 'variable', b: 'user', c: 'global' });
  expect(read({ npm_config_globalconfig: app.path('named') }).c).toBe('named');
  symlinkSync(app.path('npm/bin/npm-cli.js'), app.path('npm/npm'));
  expect(read({ PATH: app.path('npm'), NAMED: app.path('named') }).c).toBe('named');
});

test('what is written is read back the same', () => {
  const settings = new Map([
    ['//a/:_authToken', 'b;c#d='],
    ['e', 'f\nscript-shell=g'],
  ]);
  expect(readNpmrc(project({ file: npmrcOf(settings) }).path('file'))).toEqual(settings);
});
