import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { NEWEST_LTS } from '../../../../src/ecosystems/node/version';
import { resolveEnvironment } from '../../../../src/project/layering';
import { loadProject } from '../../../../src/project/load';
import { project } from '../../../support/project';

const SANDBOX = { sandbox: { value: true, origin: { label: '--sandbox', typed: true } } };

function toolsFor(nvmrc, manifest = {}, files = {}) {
  const app = project({ '.git/HEAD': '', '.nvmrc': nvmrc, 'package.json': JSON.stringify(manifest), ...files });
  const caller = { uid: 1, gid: 1, name: 'me', home: app.home, directory: app.root, variables: {} };
  const { packages } = resolveEnvironment(loadProject(app.root), undefined, SANDBOX, caller);
  return packages.map(({ value }) => value).filter((name) => /^(node|npm)/.test(name));
}

test.each([
  ['lts/erbium', 'node@12'],
  ['lts/Argon', 'node@4'],
  ['lts/-1', 'node@24'],
  ['lts/-3', 'node@20'],
  ['lts/*', 'node-lts'],
])('%s is %s', (pin, expected) => expect(toolsFor(pin)).toEqual([expected]));

test.each(['lts/nonesuch', 'lts/-40', 'lts/constructor'])('%s is an error that names it', (pin) => {
  expect(() => toolsFor(pin)).toThrow(pin);
});

test("lines are counted back from the catalogue's newest", () => {
  const { packages } = parse(readFileSync('images/catalogue.toml', 'utf8'));
  expect(packages['node-lts'].needs).toEqual([`node@${NEWEST_LTS}`]);
});

test.each([
  ['22', { engines: { npm: '>=11' } }, ['npm@11']],
  ['22', { devEngines: { packageManager: { name: 'npm', version: '^9.5' } } }, ['npm@^9.5']],
  ['24', { engines: { npm: '<11' } }, ['npm@10']],
  ['22', { engines: { npm: '10.2.x' } }, ['npm@10.2.x']],
  ['22', { engines: { npm: '>=11' }, packageManager: 'npm@11.1.0' }, ['npm@11.1.0']],
  ['22', { engines: { npm: '>=10.5' } }, []],
  ['24', { engines: { npm: '>=11' } }, []],
  ['22', { engines: { npm: 'please-use-yarn' } }, []],
  ['22', { engines: { npm: '1.4.x' } }, []],
])('Node.js %s with %j adds %j', (node, manifest, added) => expect(toolsFor(node, manifest).slice(1)).toEqual(added));

test('a lock from before these rules keeps its packages', () => {
  const lock = { 'runner.lock': 'version = 2\nenvironment = []' };
  const manifest = { engines: { npm: '9' } };
  expect(toolsFor('lts/erbium', manifest, lock)).toEqual(['node-lts']);
});
