import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keepRecord } from '../../../src/system/records';
import { scratchFolder } from '../../support/project';

const limitFileSize = (limit) => spawnSync('prlimit', ['--pid', String(process.pid), `--fsize=${limit}:`]).status;

test('a record that only partly fits leaves the old one in place', () => {
  const folder = scratchFolder();
  const path = join(folder, 'record.json');
  keepRecord(path, 'old');
  expect(limitFileSize(100)).toBe(0);
  const isKept = keepRecord(path, 'new'.repeat(100));
  limitFileSize('unlimited');
  expect([isKept, readFileSync(path, 'utf8'), readdirSync(folder)]).toEqual([false, '"old"', ['record.json']]);
});
