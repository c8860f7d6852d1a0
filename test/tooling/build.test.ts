import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { patchLibraries } from '../../scripts/build/patches';
import { CHECKOUT, RUNNER } from '../support/paths';

const DIST = join(CHECKOUT, 'dist');
const printed = (expression) =>
  execFileSync(process.execPath, ['-p', expression], { cwd: DIST, encoding: 'utf8' }).trim();

test('every shipped file loads, and exports something', () => {
  const files = readdirSync(DIST).filter((name) => name.endsWith('.cjs'));
  const loaded = files.filter((name) => Number(printed(`Object.keys(require('./${name}')).length`)) > 0);
  expect([loaded, files.includes('index.cjs')]).toEqual([files, true]);
});

test('a stack trace names places in the source', () => {
  const { stderr } = spawnSync(process.execPath, [RUNNER, 'none-such', '--verbose'], { encoding: 'utf8' });
  expect(stderr).toMatch(/at .*src\/commands\/run\.ts:\d+/);
});

test('tasks that are run by their bare names have no bytecode of their own', () => {
  spawnSync(process.execPath, [RUNNER, 'nonesuch']);
  const owners = readdirSync(DIST).flatMap((name) => /^\w+-(\w+)-.*\.bytecode$/.exec(name)?.[1] ?? []);
  expect([owners.includes('run'), owners.includes('nonesuch')]).toEqual([true, false]);
});

test('the classes of a library that is set apart keep their names', () => {
  expect(printed("require('./proxy-chain.cjs').RequestError.name")).toBe('RequestError');
});

test.each([
  ['its text', ['fastest-levenshtein/mod.js', 'text that is not there', '']],
  ['its file', ['fastest-levenshtein/moved.js', 'distance', '']],
])('a patch fails the build when %s has gone', async (_, edit) => {
  const building = build({
    stdin: { contents: "require('fastest-levenshtein/mod.js')", resolveDir: CHECKOUT },
    bundle: true,
    write: false,
    logLevel: 'silent',
    plugins: [patchLibraries([{ name: 'sample', edits: [edit] }])],
  });
  await expect(building).rejects.toThrow(`the patch "sample" no longer applies to ${edit[0]}`);
});
