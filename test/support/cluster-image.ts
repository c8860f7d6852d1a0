import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RUNNER } from './paths';

/** Pushes the image that most tests on a cluster share, so that none of them has a push on its standard error. */
export default function setup() {
  const { CLUSTER_BIN, CLUSTER_REGISTRY, PATH } = process.env;
  if (!CLUSTER_BIN)
    throw new Error('These tests need the cluster of scripts/cluster. Run them with `npm run test:cluster`.');
  const cwd = mkdtempSync(join(tmpdir(), 'runner-test-'));
  try {
    writeFileSync(join(cwd, 'runner.toml'), `images.registry = "${CLUSTER_REGISTRY}/tests"`);
    execFileSync('git', ['init'], { cwd, stdio: 'pipe' });
    const env = { ...process.env, PATH: `${CLUSTER_BIN}:${PATH}`, KUBECACHEDIR: join(cwd, '.git/kubectl') };
    execFileSync(process.execPath, [RUNNER, 'exec', '--cluster', '--', 'true'], { cwd, env, stdio: 'pipe' });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
