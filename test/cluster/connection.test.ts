import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { meetingPlace, onCluster, unreliableRoute } from '../support/cluster';
import { fledge } from '../support/project';

const MEGABYTE = 1e6;
const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex');

test('input, output and copies lose and double nothing, however often the connection is cut', async () => {
  const route = await unreliableRoute();
  const [large, input] = [randomBytes(20 * MEGABYTE), randomBytes(20 * MEGABYTE)];
  const task = `tasks.t = { cmd = "cat large - | tee out; seq 100000 >&2; exit 7", outputs = ["out"] }`;
  const app = await onCluster(fledge(task, { large }), route);
  route.cutEvery({ up: 6 * MEGABYTE, down: 9 * MEGABYTE });
  const { status, bytes, stderr } = await app.run('run t', { input });
  expect(status, stderr.slice(-1000)).toBe(7);
  const expected = hashOf(Buffer.concat([large, input]));
  expect([hashOf(bytes), hashOf(readFileSync(app.path('out')))]).toEqual([expected, expected]);
  const numbers = stderr
    .replace(/runner: the connection to `t` .*\n/g, '')
    .trim()
    .split('\n');
  expect([numbers.length, numbers.every((line, index) => line === String(index + 1))]).toEqual([100_000, true]);
  expect(route.cuts).toBeGreaterThanOrEqual(14);
});

test.each([
  ['is refused for a while', (route) => void ((route.isDown = true), route.cut())],
  ['goes silent', (route) => route.freeze()],
])('a task that ends while the connection %s keeps its output and status', async (_, breakRoute) => {
  const [route, { files, set, wait }] = await Promise.all([unreliableRoute(), meetingPlace()]);
  const app = await onCluster(
    fledge(`tasks.t = "echo before; ./meet wait cut; echo during; ./meet set ended; exit 9"`, files),
    route,
  );
  const running = app.start('run t');
  await running.waitFor(/before\n/);
  breakRoute(route);
  set('cut');
  await Promise.all([wait('ended'), running.waitFor(/has dropped; trying again/)]);
  route.isDown = false;
  expect(await running.ended).toMatchObject({
    status: 9,
    stdout: 'before\nduring\n',
    stderr: expect.stringContaining('is back'),
  });
});

test('Ctrl-C does not wait for a connection that is gone', async () => {
  const route = await unreliableRoute();
  const app = await onCluster(fledge(`tasks.t = "echo up; sleep 300"`), route);
  const running = app.start('run t');
  await running.waitFor(/up\n/);
  route.isDown = true;
  route.cut();
  running.child.kill('SIGINT');
  expect(await running.ended).toMatchObject({ status: 130, stderr: expect.stringContaining('removes them by itself') });
});

test('a connection that stays away is no success, though the task has succeeded', async () => {
  const [route, { files, set }] = await Promise.all([unreliableRoute(), meetingPlace()]);
  const app = await onCluster(fledge(`tasks.t = "echo up; ./meet wait cut"`, files), route);
  const running = app.start('run t');
  await running.waitFor(/up\n/);
  route.isDown = true;
  route.cut();
  set('cut');
  expect(await running.ended).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/error: .*the pod .* cannot be reached/),
  });
});
