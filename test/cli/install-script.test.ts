import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandStep } from '../../src/dependencies/steps';
import { busyboxImage } from '../support/busybox';
import { CHECKOUT } from '../support/paths';
import { project } from '../support/project';

test("the shared steps of an install, and the `install` setting's own command, need only BusyBox", async () => {
  const { words, scripts } = commandStep('ls -A emptied kept', '.');
  const shared = readFileSync(join(CHECKOUT, 'container/install-dependencies.sh'), 'utf8');
  const steps = 'chmod 0 emptied/a; empty emptied kept; scratch_repository; keep member kept missing kept; "$@"';
  const app = project({
    'install.sh': ['RUNNER_CACHE=/tmp VIRTUAL_ENV=/tmp/venv', shared, ...scripts, steps].join('\n'),
    ...Object.fromEntries(
      ['emptied/a/b', 'emptied/.c', 'emptied/..d', 'kept/e', 'member/.f'].map((name) => [name, '']),
    ),
  });
  const { status, stdout, stderr } = await app.run([
    'exec',
    '--image',
    await busyboxImage(),
    '--',
    'sh',
    'install.sh',
    ...words,
  ]);
  expect([status, stdout], stderr).toEqual([0, '$ sh -ec ls -A emptied kept\nemptied:\n\nkept:\n.f\n']);
});
