import { test } from 'vitest';
import { waitForAddress } from '../../../../src/app/named/first-address';

/** Whether the wait lasted until the task had its address. */
async function hears(name, summary, { busyMs = 0, listensAtMs, environment = {} }) {
  const start = performance.now();
  const elapsed = () => performance.now() - start;
  const starting = { hasAddress: () => elapsed() > listensAtMs, isBusy: async () => elapsed() < busyMs };
  await waitForAddress({ task: { name, summary }, environment }, starting);
  return starting.hasAddress();
}

test.concurrent.for([
  ["a server's name", true, 'web/dev', 'true', { listensAtMs: 1500 }],
  ["a server's command", true, 't', 'python manage.py runserver', { listensAtMs: 1500 }],
  ['a task that is busy', true, 't', 'true', { busyMs: 1500, listensAtMs: 1500 }],
  ['a task that is idle', false, 't', 'true >/dev/null', { listensAtMs: 1900 }],
  ['a task that is busy for long', false, 't', 'true', { busyMs: Infinity, listensAtMs: 4000 }],
  ['named ports', false, 'dev', 'true', { listensAtMs: 100, environment: { ports: [] } }],
])('for %s, waiting until the address comes is %s', async ([, expected, ...task], { expect }) => {
  expect(await hears(...task)).toBe(expected);
});
