import { expect, test } from 'vitest';
import { valuesOf } from '../../../src/settings/answers';
import { settingsFromFlags } from '../../../src/settings/flags';
import { environmentWith } from '../../support/environments';

test.each([
  ['hostPorts', 'host_ports = [1, 2]', 'host_ports = [3, 1]', [1, 2, 3]],
  ['packages', 'packages = ["jq", "git"]', 'packages = ["jq"]', ['git', 'jq']],
  ['hide', 'hide = ["a", "!b"]', 'hide = ["a"]', ['a', '!b', 'a']],
  ['ports', 'ports = [1]', 'ports = ["1:2"]', [{ host: 1, container: 2 }]],
  ['ports', 'ports = [1]', 'ports = []', []],
  ['ports', '', '', undefined],
  ['inputs', 'inputs = []', '', []],
  ['inputs', '', '', undefined],
])('%s of %j under %j is %j', (field, defaults, own, merged) => {
  const list = environmentWith(own, { defaults })[field];
  expect(list && valuesOf(list)).toEqual(merged);
});

test('a secret is never also a variable, until an empty list of hosts cancels it', () => {
  const defaults = 'secrets = { KEY = ["example.com"] }';
  const namesIn = ({ secrets, variables }) => [[...secrets.keys()], [...variables.keys()]];
  expect(namesIn(environmentWith('', { defaults, flags: { env: ['KEY'] } }))).toEqual([['KEY'], []]);
  expect(namesIn(environmentWith('secrets.KEY = []', { defaults, flags: { env: ['KEY'] } }))).toEqual([[], ['KEY']]);
});

test('only a flag gives an isolated task a state key', () => {
  expect(environmentWith('state_key = "a"', { flags: { isolated: true } }).stateKey).toBeUndefined();
  expect(environmentWith('', { flags: { isolated: true, 'state-key': 'b' } }).stateKey.value).toBe('b');
});

test.each([
  [{ cpus: '2' }, '--cpus'],
  [{ cluster: true, hide: ['a'] }, '--cluster'],
  [{ cpus: '0', memory: '0', network: 'default', env: ['A=1'], 'no-install': true }, undefined],
])('the flags %j imply a sandbox by %s', (flags, label) => {
  expect(settingsFromFlags(flags).sandbox?.origin.label).toBe(label);
});

test('a flag that needs a sandbox is refused beside --host', () => {
  expect(() => settingsFromFlags({ host: true, 'host-port': ['1'] })).toThrow('cannot be combined with --host-port');
});
