import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT } from '../support/paths';
import { scratchFolder } from '../support/project';

/** A file of src/, what it imports, and the rule that forbids that. */
const IMPORTS = [
  ['model/a.ts', 'run/task.ts', 'model-imports'],
  ['model/b.ts', 'node:fs', 'pure-rooms'],
  ['model/c.ts', 'system/files.ts', 'pure-rooms'],
  ['formats/minimal/a.ts', 'project/load.ts', 'formats-imports'],
  ['run/a.ts', 'sandbox/executor.ts', 'run-imports'],
  ['sandbox/a.ts', 'dockerode', 'dockerode-in-docker'],
  ['sandbox/b.ts', 'engine/docker/engine.ts', 'docker-behind-engine'],
  ['commands/a.ts', 'dockerode', 'dockerode-in-docker'],
  ['report/a.ts', 'commands/run.ts', 'report-imports'],
  ['app/a.ts', '@oclif/core', 'oclif-in-commands'],
  ['system/a.ts', 'model/task.ts', 'system-imports'],
  ['utilities/a.ts', 'model/task.ts', 'known-rooms'],
  ['cache/a.ts', 'cache/a.ts', 'no-cycles'],
  ['network/a.ts', 'engine/engine.ts'],
  ['sandbox/setup/a.ts', 'engine/engine.ts'],
  ['engine/docker/a.ts', 'dockerode'],
];

test('the import rules forbid what they should, and nothing else', () => {
  const root = scratchFolder();
  function write(name, text) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  write('tsconfig.json', '{}');
  symlinkSync(join(CHECKOUT, 'node_modules'), join(root, 'node_modules'));
  for (const [file, target] of IMPORTS) {
    const isOwn = target.endsWith('.ts');
    if (isOwn) write(`src/${target}`, 'export {};');
    write(`src/${file}`, `import '${isOwn ? `./${relative(dirname(file), target)}` : target}';`);
  }
  const words = ['src', '--config', join(CHECKOUT, '.dependency-cruiser.js'), '--output-type', 'json'];
  const { stdout } = spawnSync(join(CHECKOUT, 'node_modules/.bin/depcruise'), words, { cwd: root, encoding: 'utf8' });
  const found = JSON.parse(stdout).summary.violations.map(({ from, rule }) => `${from} ${rule.name}`);
  expect(found.sort()).toEqual(IMPORTS.flatMap(([file, , rule]) => (rule ? `src/${file} ${rule}` : [])).sort());
});
