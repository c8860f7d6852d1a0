import { expect, test } from 'vitest';
import { busyboxProject } from '../support/busybox';
import { onCluster } from '../support/cluster';
import { asUser } from '../support/other-user';

test.each([
  ['the caller', () => ({})],
  ['an ordinary user', (app) => asUser(app, 4321)],
])('a pod installs and runs in an image that has only BusyBox, for %s', async (_, userOf) => {
  const { app: local, printed } = await busyboxProject();
  const app = await onCluster(local);
  const { status, stdout, stderr } = await app.run('run t', userOf(app));
  expect([status, stdout], stderr).toEqual([0, printed]);
  expect([app.read('out'), app.has('old'), app.has('made')]).toEqual(['new\n', true, false]);
  await app.space.emptied(20);
});
