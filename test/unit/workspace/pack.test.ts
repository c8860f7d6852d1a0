import { createHash } from 'node:crypto';
import { appendFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { packFolder } from '../../../src/workspace/pack';
import { scratchFolder } from '../../support/project';

const OPTIONS = { owner: { uid: 1, gid: 1 }, under: '/copy' };
const LARGE = Buffer.alloc(20 * 1024 * 1024, 'x');

/** Packs one large file, and changes it once the first bytes have been read. */
async function packWhile(change) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'log'), LARGE);
  const { archive, baseline } = packFolder(folder, OPTIONS);
  let chunks = 0;
  for await (const chunk of archive) if (chunk.length > 0 && chunks++ === 0) change(join(folder, 'log'));
  return baseline;
}

test('a file that grows is sent as it was', async () => {
  const baseline = await packWhile((path) => appendFileSync(path, 'more'));
  expect(baseline.get('log').hash).toBe(createHash('sha256').update(LARGE).digest('hex'));
});

test('a file that shrinks is named', async () => {
  await expect(packWhile((path) => truncateSync(path, 10))).rejects.toThrow(/log: it became shorter/);
});

test('a failure reaches a reader that comes late', async () => {
  const folder = scratchFolder();
  writeFileSync(Buffer.concat([Buffer.from(`${folder}/`), Buffer.from([0xff])]), '');
  const { archive } = packFolder(folder, OPTIONS);
  await nextTurn();
  await expect(buffer(archive)).rejects.toThrow('its name is not UTF-8');
});
