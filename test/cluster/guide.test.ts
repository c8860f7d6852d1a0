import { randomBytes } from 'node:crypto';
import { onTestFinished, test } from 'vitest';
import { kubectl, REGISTRY, yamlInManual } from '../support/cluster';
import { reader } from '../support/guide';

test('move to a cluster', async () => {
  const { KUBECONFIG, CLUSTER_BIN, PATH } = process.env;
  const { app, follow } = reader({ KUBECONFIG, PATH: `${CLUSTER_BIN}:${PATH}` });
  const namespace = `test-${randomBytes(4).toString('hex')}`;
  onTestFinished(() => kubectl(['delete', 'namespace', namespace, '--wait=false', '--ignore-not-found']));
  app.write('~/role.yaml', yamlInManual('role.yaml'));
  await follow('docs/guides/move-to-a-cluster.md', {
    edit: (page) => page.replaceAll('registry.example.com/team/app', REGISTRY).replaceAll('runner-ci', namespace),
  });
});
