import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, test } from 'vitest';
import { CHECKOUT } from '../support/paths';

const eslint = new ESLint({ cwd: CHECKOUT, overrideConfig: typescript.configs.disableTypeChecked });

test.each([
  ['model/a.ts', '../run/task.js', false],
  ['model/a.ts', 'node:fs', false],
  ['formats/minimal/a.ts', '../../project/load.js', false],
  ['run/a.ts', '../sandbox/executor.js', false],
  ['sandbox/a.ts', 'dockerode', false],
  ['commands/a.ts', 'dockerode', false],
  ['report/a.ts', '../commands/run.js', false],
  ['sandbox/ports/a.ts', '../../engine/engine.js', true],
  ['engine/a.ts', 'dockerode', true],
])('src/%s importing %s: allowed is %s', async (file, target, allowed) => {
  const [{ messages }] = await eslint.lintText(`import '${target}';\n`, { filePath: `src/${file}` });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(allowed ? [] : ['no-restricted-imports']);
});
