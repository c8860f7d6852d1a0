import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { packageJson } from '../support/node-project';
import { project } from '../support/project';

test("a folder that an install covers is no deletion from a snapshot, and is the host's again without one", async () => {
  const app = project({
    ...Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`filler/${index}`, ''])),
    '.nvmrc': '22\n',
    'package.json': packageJson({ dependencies: { local: 'file:local' } }),
    'local/package.json': packageJson({ name: 'local' }),
    'node_modules/of-the-host': '',
  });
  await app.run('exec --no-install -- npm install --package-lock-only --offline');
  await delay(2_100);
  async function review(...flags) {
    const args = ['exec', '--review', '--verbose', ...flags, 'ls', 'node_modules'];
    const { stdout, stderr } = await app.run(args, { env: { RUNNER_SNAPSHOT_FILES: '0' } });
    return [stdout, /is a layer on (\S+);/.exec(stderr)[1]];
  }
  const [listed, snapshot] = await review('--no-install');
  expect([listed, await review(), await review('--no-install')]).toEqual([
    'of-the-host\n',
    ['local\n', snapshot],
    ['of-the-host\n', snapshot],
  ]);
  expect((await app.json('changes list --json')).changes).toEqual([]);
});
