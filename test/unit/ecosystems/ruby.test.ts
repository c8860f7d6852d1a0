import { expect, test } from 'vitest';
import { ruby } from '../../../src/ecosystems/ruby/ruby';
import { registriesFor } from '../../../src/sandbox/registries';
import { detected } from '../../support/detection';

const LOCK =
  'GEM\n  specs:\n    pg (1.5.9)\n    pg_search (2.3.7)\n      mysql2 (>= 0)\n\nRUBY VERSION\n   ruby 3.2.2p53\n';

test.each([
  [{}, 'ruby'],
  [{ '.ruby-version': 'ruby-3.4.7\r\n' }, 'ruby@3.4.7'],
  [{ '.ruby-version': '3.4.3' }, 'ruby@3.4'],
  [{ '.ruby-version': '3.3.1@gemset' }, 'ruby'],
  [{ '.ruby-version': '4.1.0' }, 'ruby@4.1'],
  [{ '.ruby-version': '3.1', '.tool-versions': 'ruby 3.4.8' }, 'ruby@3.4.8'],
  [{ Gemfile: "# ruby '2.7.2'\r\nruby('3.1.2')\r\n", 'Gemfile.lock': LOCK }, 'ruby@3.1.2'],
  [{ Gemfile: '\ufeffruby "3.1.2"' }, 'ruby@3.1.2'],
  [{ Gemfile: 'ruby ">= 3.1"', 'Gemfile.lock': LOCK.replaceAll('\n', '\r\n') }, 'ruby@3.2.2'],
  [{ Gemfile: 'ruby ">= 3.1"' }, 'ruby'],
  [{ Gemfile: 'ruby "~> 3.1"' }, 'ruby'],
  [{ Gemfile: 'ruby "~> 3.1.0"' }, 'ruby@3.1'],
  [{ Gemfile: 'ruby ">= 2.7", "< 3.3"' }, 'ruby@3.2'],
])('%j gives %s', (files, name) => {
  const { packages, environment } = detected({ Gemfile: '', ...files });
  expect([packages[0], packages.includes('ruby-dev'), environment.warnings]).toEqual([name, name === 'ruby', []]);
});

test.each(['3.0.6', 'jruby-9.4.8.0'])("Ruby %s is not packaged, so the sandbox keeps Debian's", (pin) => {
  const { packages, environment } = detected({ Gemfile: '', '.ruby-version': pin });
  expect([packages[0], environment.warnings]).toMatchObject(['ruby', [{ message: expect.stringContaining(pin) }]]);
});

test('a locked gem brings its library, and a mere requirement does not', () => {
  const { packages } = detected({ Gemfile: '', 'Gemfile.lock': LOCK });
  expect(packages.filter((name) => name.startsWith('lib'))).toEqual(['libpq-dev']);
});

test('an older lock keeps its packages, and gets no install', () => {
  const files = { Gemfile: '', '.tool-versions': 'ruby 3.4.8', 'runner.lock': 'version = 2' };
  expect(detected(files)).toMatchObject({ packages: ['ruby', 'ruby-bundler', 'git'], installations: [] });
});

test.each([
  ['vendor/bundle', {}, 1],
  ['vendor/bundle', { 'vendor/bundle/gem': '', '.gitignore': '/vendor/bundle/*\r\n' }, 1],
  ['vendor/bundle', { 'vendor/bundle/gem': '', '.gitignore': '# vendor\n/.bundle' }, 0],
  ['~/gems', {}, 0],
  ['../gems', {}, 0],
  ['.', {}, 0],
])('with the path %s and %j, there are %i installs', (path, files, count) => {
  const { root, installations } = detected({ Gemfile: '', '.bundle/config': `BUNDLE_PATH: "${path}"`, ...files });
  expect(installations.map(({ folders }) => folders)).toEqual(Array(count).fill([`${root}/${path}`]));
});

test.each([
  ['gem "rails" # see File', 'scripts'],
  ['gemspec', undefined],
  ['gem "own", path: "own"', undefined],
  ['eval_gemfile "more"', undefined],
  ['gem "more" if ENV["MORE"]', undefined],
])('the tree of the Gemfile %j runs: %s', (Gemfile, code) => {
  const { installations, reader } = detected({ Gemfile });
  expect(ruby.treeInputs(installations[0], reader)?.code).toBe(code);
});

test.each([
  ['bundle', 'install'],
  ['bundle --jobs 4', 'install'],
  ['bundle --path vendor/bundle', 'install'],
  ['bundle _2.4.1_ install --path gems', 'install'],
  ['bundle add rack', 'remove or update'],
  ['bundle exec rake install', undefined],
  ['bundle --version', undefined],
  ['gem install rake', undefined],
])('`%s` is: %s', (command, kind) => {
  expect(ruby.commandEffect(command.split(' '))?.kind).toBe(kind);
});

test("the user's mirrors reach the sandbox, and no login does", () => {
  const saved = 'BUNDLE_MIRROR__HTTPS://GEMS__TEST/: "http://me:pw@localhost:1"\nBUNDLE_GEMS__TEST: "me:pw"';
  const variables = { BUNDLE_MIRROR__ALL: 'http://localhost:2' };
  const { environment, caller } = detected({ Gemfile: '', '~/.bundle/config': saved }, { variables });
  const { files, local } = registriesFor(environment, { packages: [] }, caller);
  const content = `---\nBUNDLE_MIRROR__HTTPS://GEMS__TEST/: "http://localhost:1"\nBUNDLE_MIRROR__ALL: "http://localhost:2"\n`;
  expect([files, local.map(({ port }) => port)]).toEqual([[{ path: '.bundle/config', content }], [1, 2]]);
});
