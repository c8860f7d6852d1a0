import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandStep } from '../../src/dependencies/steps';
import { busyboxImage } from '../support/busybox';
import { CHECKOUT } from '../support/paths';
import { project } from '../support/project';

test("the shared steps of an install, and the `install` setting's own command, need only BusyBox", async () => {
  const { words, scripts } = commandStep('ls -A kept', '.');
  const shared = readFileSync(join(CHECKOUT, 'container/install-dependencies.sh'), 'utf8');
  const steps = 'scratch_repository; index_repository; copy_folders member kept missing kept; "$@"';
  const app = project({
    'install.sh': ['VIRTUAL_ENV=/tmp/venv', shared, ...scripts, steps].join('\n'),
    'member/.f': '',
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
  expect([status, stdout], stderr).toEqual([0, '$ sh -ec ls -A kept\n.f\n']);
});
