import { expect, test } from 'vitest';
import { planRelease } from '../../../src/release/plan';
import { repository } from './repository';

const REQUEST = {
  target: 'patch',
  extraFiles: [],
  bump: true,
  changelog: true,
  tag: true,
  push: false,
  allowDirty: false,
};
const at = (version) => repository({ 'package.json': JSON.stringify({ version }) });
const plan = ({ git }, request = {}) => planRelease(git, { ...REQUEST, ...request });

test.each([
  ['1.2.3', 'patch', '1.2.4'],
  ['1.2.3', 'minor', '1.3.0'],
  ['1.2.3', 'major', '2.0.0'],
  ['1.2.3', 'v5.0.1', '5.0.1'],
  ['1.2.3-rc.1', 'patch', '1.2.3'],
  ['1.2', 'patch', '1.2.1'],
])('from %s, %s gives %s', (oldVersion, target, version) => {
  expect(plan(at(oldVersion), { target })).toMatchObject({ oldVersion, version, tag: `v${version}` });
});

test.each(['1.2', '01.2.3', 'next'])('%s is not a version', (target) => {
  expect(() => plan(at('1.0.0'), { target })).toThrow('is not a version');
});

test('without a manifest, the version comes from a tag', () => {
  const made = repository();
  expect(() => plan(made)).toThrow('neither a manifest nor a git tag');
  made.run('tag', 'v0.4.0');
  expect(plan(made).version).toBe('0.4.1');
});

test('planning writes nothing, and leaves out what is turned off', () => {
  const made = at('1.0.0');
  expect(plan(made)).toMatchObject({ bumps: [{ name: 'package.json' }], changelog: { name: 'CHANGELOG.md' } });
  expect(plan(made, { bump: false, changelog: false })).toMatchObject({ bumps: [], changelog: undefined });
  expect(String(made.run('status', '--porcelain'))).toBe('');
});

test('uncommitted changes and a taken tag stop a release, unless the request allows for them', () => {
  const made = at('1.0.0');
  made.app.write('new', '');
  made.run('tag', 'v1.0.1');
  expect(() => plan(made)).toThrow('uncommitted changes');
  expect(() => plan(made, { allowDirty: true })).toThrow('the tag v1.0.1 already exists');
  expect(plan(made, { allowDirty: true, tag: false }).createsTag).toBe(false);
});

test("a push goes to the branch's remote, which must exist", () => {
  const made = at('1.0.0');
  expect(() => plan(made, { push: true })).toThrow('there is no remote named origin');
  made.run('remote', 'add', 'fork', '../fork');
  made.run('config', 'branch.main.pushRemote', 'fork');
  expect(plan(made, { push: true }).push).toEqual({ remote: 'fork', branch: 'main' });
});
