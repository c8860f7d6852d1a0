import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LANGUAGES, MANAGERS, PROJECT_KINDS } from '../../../src/ecosystems/index';
import { CHECKOUT } from '../../support/paths';

const SHARED = readFileSync(join(CHECKOUT, 'container/install-dependencies.sh'), 'utf8');

test('every language is a kind of project, and no name is taken twice', () => {
  expect(PROJECT_KINDS).toEqual(expect.arrayContaining([...LANGUAGES]));
  for (const table of [PROJECT_KINDS, MANAGERS]) expect(new Set(table.map(({ name }) => name)).size).toBe(table.length);
});

test.each(LANGUAGES.flatMap(({ managers, script }) => managers.map((manager) => [manager.name, manager, script])))(
  'the scripts of %s define its steps',
  (name, manager, script) => {
    const builds =
      manager.script.includes('list_builds') || manager.script.includes('needs_build') ? [`${name}_build`] : [];
    const steps = [`${name}_unpack`, ...builds, `${name}_install`, ...(script ? [script.setup] : [])];
    const text = [SHARED, script?.text, manager.script, 'for step; do command -v "$step"; done'].join('\n');
    const found = execFileSync('/bin/sh', ['-c', text, 'sh', ...steps]);
    expect(String(found).trim().split('\n')).toEqual(steps);
  },
);

test.each([
  ['npm_config_registry', true],
  ['PIP_EXTRA_INDEX_URL', true],
  ['UV_DEFAULT_INDEX', true],
  ['GOPROXY', true],
  ['NODE_OPTIONS', false],
  ['GOFLAGS', false],
  ['npm_config_script_shell', false],
])('whether the download step gets %s: %s', (name, isGiven) => {
  expect(MANAGERS.some(({ downloadVariables }) => downloadVariables?.test(name))).toBe(isGiven);
});
