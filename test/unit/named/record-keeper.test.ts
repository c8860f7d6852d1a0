import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RecordKeeper } from '../../../src/named/record-keeper';
import { SandboxFolder } from '../../../src/named/records';
import { currentCaller } from '../../../src/system/caller';
import { scratchFolder } from '../../support/project';

test('a record that cannot be written is reported once, and is written when it can be', async () => {
  const home = scratchFolder();
  const folder = new SandboxFolder({ ...currentCaller(), home, variables: {} }, home, 'dev');
  const failures = [];
  const keeper = new RecordKeeper(folder, folder.create('dev'), ({ message }) => failures.push(message));
  const obstacle = join(folder.path, 'record.json');
  mkdirSync(obstacle);
  keeper.update({ state: 'running' });
  keeper.update({ addresses: ['address'] });
  expect(failures).toEqual([expect.stringContaining('cannot keep the record of the sandbox `dev`')]);

  rmSync(obstacle, { recursive: true });
  await expect
    .poll(() => folder.read(), { timeout: 30_000 })
    .toMatchObject({ state: 'running', addresses: ['address'] });
});
