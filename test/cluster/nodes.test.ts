// This stops a node, and so runs after the other files.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { onCluster } from '../support/cluster';
import { CHECKOUT } from '../support/paths';
import { fledge } from '../support/project';

const cluster = (...args) => execFileSync(join(CHECKOUT, 'scripts/cluster'), args, { stdio: 'pipe' });

test('a node that loses power is named, and its pod does not stay behind', async () => {
  const app = await onCluster(fledge('tasks.t = "echo up; sleep 300"'));
  const running = app.start('run t --verbose');
  const [, node] = await running.waitFor(/runs in the pod \S+ on (\S+)\n[^]*up\n/);
  cluster('stop-node', node);
  onTestFinished(() => void cluster('start-node', node));
  expect(await running.ended).toMatchObject({
    status: 125,
    stderr: expect.stringContaining(`its node, ${node}, has stopped`),
  });
  await app.space.emptied(20);
});
