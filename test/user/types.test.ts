import { readdirSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMPILER_OPTIONS, loadEach, PAYLOAD, typedPackage, typeErrors } from '../support/host-types';
import { nodeProject, ran } from '../support/node-project';
import { npmRegistry } from '../support/registries';

/** Its install script plants links, as its archive cannot. */
const HOSTILE = {
  name: 'hostile',
  version: '1.0.0',
  main: 'index.d.ts',
  bin: 'index.d.ts',
  scripts: { install: 'echo RAN && ln -sfn .. ../prettier && ln -sfn / ../root && ln -sfn ../.. up.d.ts' },
  files: { 'index.d.ts': PAYLOAD, 'index.js': PAYLOAD, 'binding.gyp': '{}', '-odd $(name).d.ts': '' },
};

const SOURCES = {
  'tsconfig.json': JSON.stringify({ compilerOptions: COMPILER_OPTIONS }),
  'a.ts': "import { name } from 'typed'; name.length;",
  'index.js': PAYLOAD,
};

const packagesOf = (app) => readdirSync(app.path('node_modules')).filter((name) => name[0] !== '.');
const onHost = (app, script) => app.shell(script, { env: { npm_config_registry: undefined } });

test('types pass the compiler beside a running sandbox, run nothing, and give way to a real install', async () => {
  const registry = await npmRegistry(typedPackage('typed'), HOSTILE);
  const manifest = { dependencies: { typed: '1.0.0', hostile: '1.0.0' } };
  const app = await nodeProject(registry, manifest, { ...SOURCES, '.gitignore': '' });
  const server = app.start(['exec', 'sh', '-c', 'echo ready; read line; node -p "require(\'typed\').name"']);
  await server.waitFor(/ready/);

  expect(await app.json('types --json')).toMatchObject({ action: 'types', status: 'written', packages: 2 });
  expect([typeErrors(app.root), app.git('status', '--short'), packagesOf(app)]).toEqual(['', '', ['hostile', 'typed']]);
  expect(readdirSync(app.path('node_modules/hostile')).sort()).toEqual([
    '-odd $(name).d.ts',
    'index.d.ts',
    'package.json',
  ]);
  expect(loadEach(app.root, ['typed', 'hostile', 'hostile/index.d.ts', 'prettier'])).toBe('');
  expect((await onHost(app, 'npm rebuild --foreground-scripts')).stdout).toBe('rebuilt dependencies successfully\n');

  expect(await app.json('types --remove --json')).toMatchObject({ status: 'removed' });
  expect(packagesOf(app)).toEqual([]);
  server.child.stdin.end('\n');
  expect(await server.ended).toMatchObject(ran('typed 1.0.0'));

  await app.run('types');
  expect((await onHost(app, 'npm install --ignore-scripts')).status).toBe(0);
  for (const command of ['types', 'types --remove'])
    expect((await app.run(command)).stderr).toContain('the host has an install of its own');
  expect([loadEach(app.root, ['typed']), app.git('status', '--short')]).toEqual([
    'required typed\nimported typed\n',
    '',
  ]);
});

test('the setting follows an added package and what a task generates, and its types are no install', async () => {
  const registry = await npmRegistry(typedPackage('typed'), typedPackage('extra'));
  const app = await nodeProject(registry, { dependencies: { typed: '1.0.0' } });
  app.write('~/.config/runner/config.toml', 'defaults.types = true');
  const inShell = (script, ...flags) => app.run(['exec', ...flags, 'sh', '-c', script]);
  const lastWrite = () => statSync(app.path('node_modules/.runner-types.json')).ctimeMs;

  const server = app.start(['exec', 'sh', '-c', 'echo ready; cat']);
  await server.waitFor(/ready/);
  expect(packagesOf(app)).toEqual(['typed']);
  server.child.stdin.end();
  await server.ended;

  expect((await app.run('exec npm install extra')).status).toBe(0);
  expect([packagesOf(app), app.has('node_modules/extra/lib/main.js')]).toEqual([['extra', 'typed'], false]);
  const before = lastWrite();
  await inShell('mkdir node_modules/.vite && echo {} >node_modules/.vite/results.json');
  const review = await inShell('echo >node_modules/typed/reviewed.d.ts; touch .a .envrc', '--review');
  expect(review.stderr).toMatch(/has 2 changes:\n +added +\.envrc +\(decides what runs outside the sandbox\)/);
  expect(lastWrite()).toBe(before);

  const { stderr } = await inShell('echo >node_modules/typed/generated.d.ts; mkdir .vscode; touch .vscode/tasks.json');
  expect(stderr).toMatch(/changed during the run:\n {2}\.vscode\/tasks\.json\n/);
  expect(app.has('node_modules/typed/generated.d.ts')).toBe(true);

  app.write('package-lock.json', '{ damaged');
  expect((await app.run('exec true')).status).toBe(125);
  expect([(await app.run('types --remove')).status, app.has('node_modules')]).toEqual([0, false]);
});
