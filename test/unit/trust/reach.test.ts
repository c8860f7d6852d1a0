import { expect, test } from 'vitest';
import { limitsOf, reachOf, reachSchema, widenings, worthAsking } from '../../../src/trust/reach';
import { environmentWith } from '../../support/environments';

const recordOf = (settings: string) => limitsOf(reachOf(environmentWith(settings)));
const widened = (before: string, after: string, flags = {}) =>
  worthAsking(widenings(recordOf(before), reachOf(environmentWith(after, { flags })), new Set()));

test.each([
  ['cpus = 1', 'cpus = 2', ['use 2 CPUs']],
  ['cpus = 2', 'cpus = 1', []],
  ['memory = "1g"', 'memory = "2g"', ['use 2048 MiB of memory']],
  ['memory = "1g"', '', ['use any amount of memory']],
  ['network = ["a.test"]', 'network = ["a.test", "b.test"]', ['also reach b.test']],
  ['network = "none"', 'network = "none"\nservices = ["db"]', ['also use the service db']],
  ['', 'services = ["db"]', []],
  ['workspace = "review"', '', ["change the project's files directly"]],
  ['hide = [".env"]', '', ['see ".env", which was hidden']],
  ['', 'ssh_agent = true', ['also use the keys in your SSH agent']],
  ['cpus = 1', 'sandbox = false', ['run on the host, not in a sandbox']],
])('from %j to %j, the user is asked %j', (before, after, questions) => {
  expect(widened(before, after)).toEqual(questions);
});

test('a flag widens nothing', () => {
  expect(widened('cpus = 1', 'cpus = 1', { cpus: '0' })).toEqual([]);
});

test('limits are stored under the names that earlier releases read', () => {
  const record = recordOf('network = "none"\nworkspace = "isolated"\nmemory = "8m"\ncpus = 1\nhide = ["a"]');
  const lists = { place: [], hosts: [], writes: [], sight: [], git: [], grants: [], channels: [], hides: ['a'] };
  expect(reachSchema.parse(record)).toEqual({ ...lists, memory: 8 * 1024 ** 2, cpus: 1 });
});
