import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, readlinkSync, statSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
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

test('tar reads back long names, large ids and exact times', async () => {
  const [from, to] = [scratchFolder(), scratchFolder()];
  // Around 100 bytes, a name stops fitting a plain header.
  const names = ['a', 'é'.repeat(50), 'b'.repeat(101), 'é'.repeat(120)];
  for (const name of names) {
    writeFileSync(join(from, name), name);
    utimesSync(join(from, name), 0, 1_700_000_000.25);
  }
  symlinkSync('c'.repeat(990), join(from, 'link'));
  const input = await buffer(packFolder(from, { owner: { uid: 2 ** 30, gid: 7 } }).archive);
  execFileSync('tar', ['-x', '--no-same-owner', '-f', '-', '-C', to], { input });
  expect(names.map((name) => statSync(join(to, name)))).toMatchObject(
    names.map((name) => ({ size: Buffer.byteLength(name), mtimeMs: 1_700_000_000_250 })),
  );
  expect(readlinkSync(join(to, 'link'))).toBe('c'.repeat(990));
  expect(execFileSync('tar', ['-tv', '--numeric-owner', '-f', '-'], { input }).toString()).toContain(`${2 ** 30}/7`);
});

test('a file that is left out is neither sent nor listed', async () => {
  const folder = scratchFolder();
  for (const name of ['generated', 'source']) writeFileSync(join(folder, name), '');
  const { archive, baseline } = packFolder(folder, { ...OPTIONS, leftOut: new Set([join(folder, 'generated')]) });
  expect([(await buffer(archive)).includes('generated'), [...baseline.keys()]]).toEqual([false, ['.', 'source']]);
});
