import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { sshAgent } from '../../../src/settings/keys/ssh-agent';
import { CHECKOUT } from '../../support/paths';

const INDEX = join(CHECKOUT, 'src/settings/index.ts');

/** Type-checks more files of `src/settings/` beside the table, and returns a function that gives one's errors. */
function typeCheck(files: Record<string, string>) {
  const pathOf = (name: string) => join(CHECKOUT, 'src/settings', `${name}.ts`);
  const texts = new Map(Object.entries(files).map(([name, text]) => [pathOf(name), text]));
  const { compilerOptions } = JSON.parse(readFileSync(join(CHECKOUT, 'tsconfig.json'), 'utf8'));
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, CHECKOUT);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => texts.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([INDEX, ...texts.keys()], options, host);
  return (name: string) =>
    program
      .getSemanticDiagnostics(program.getSourceFile(pathOf(name)))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))
      .join('\n');
}

test('a setting does not compile with a question left out, or without its line in the table', () => {
  const questions = Object.keys(sshAgent);
  const descriptorWith = (answered: string[]) => `
    import type { Setting } from './descriptor.js';
    import { sshAgent } from './keys/ssh-agent.js';
    export const copy = { ${answered.map((name) => `${name}: sshAgent.${name}`).join()} } satisfies Setting<'sshAgent'>;`;
  const errorsIn = typeCheck({
    whole: descriptorWith(questions),
    unlisted: `export {}; declare module '../model/settings.js' { interface SettingTypes { unlisted: { value: 1 } } }`,
    ...Object.fromEntries(
      questions.map((question) => [`no-${question}`, descriptorWith(questions.filter((name) => name !== question))]),
    ),
  });

  expect(errorsIn('whole')).toBe('');
  expect(questions).toEqual(expect.arrayContaining(['grant', 'widening', 'onHost', 'onCluster', 'inInstall']));
  for (const question of questions) expect(errorsIn(`no-${question}`)).toContain(`Property '${question}' is missing`);
  expect(errorsIn('index')).toContain("Property 'unlisted' is missing");
});

test('the table, which `--help` loads, brings in no library but the one for suggestions', async () => {
  const { metafile } = await build({
    entryPoints: [INDEX],
    bundle: true,
    packages: 'external',
    platform: 'node',
    write: false,
    metafile: true,
  });
  const imported = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  expect(new Set(imported.filter((path) => !path.startsWith('node:')))).toEqual(new Set(['fastest-levenshtein']));
});
