import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { initGit } from '../support/git';
import { INSTALLS, LIBRARY, ran } from '../support/node-project';
import { project } from '../support/project';
import { npmRegistry, serve } from '../support/registries';

const json = JSON.stringify;

/** A JSR registry with `@ours/greeting`, which also serves a plain module as /plain.ts. */
async function jsrRegistry() {
  const source = 'export default "from jsr";';
  const checksum = `sha256-${createHash('sha256').update(source).digest('hex')}`;
  const pages = {
    '/@ours/greeting/meta.json': json({ versions: { '1.0.0': {} } }),
    '/@ours/greeting/1.0.0_meta.json': json({
      exports: { '.': './mod.ts' },
      manifest: { '/mod.ts': { size: source.length, checksum } },
    }),
    '/@ours/greeting/1.0.0/mod.ts': source,
    '/plain.ts': 'export default "plain";',
  };
  return { ...(await serve((path) => pages[path])), pages };
}

/** A committed project, with the lock file that `lock` writes. The image is built before the registry is ours. */
async function denoProject(registry, files, lock = 'deno cache main.ts', env = {}) {
  const app = project({ '.gitignore': 'node_modules\n', ...files });
  expect(await app.run('exec --no-install true')).toMatchObject({ status: 0 });
  app.write('~/.npmrc', `registry=${registry.address}/\n`);
  expect(await app.run(`exec --no-install --state-key= ${lock}`, { env })).toMatchObject({ status: 0 });
  rmSync(app.path('node_modules'), { recursive: true, force: true });
  return { ...app, git: initGit(app) };
}

test.each([
  ['the newest', {}],
  ['1', { '.dvmrc': '1.46.3\n' }],
])("Deno %s installs from npm, JSR and an address once, with no need of the task's network", async (_, pin) => {
  const [npm, jsr] = [await npmRegistry(...LIBRARY), await jsrRegistry()];
  const env = { JSR_URL: `${jsr.address}/` };
  const files = {
    ...pin,
    'deno.jsonc': '// ours\n{ "imports": { "library": "npm:library@1", "@/": "./" }, }',
    'main.ts': `import a from "library"; import b from "jsr:@ours/greeting@1"; import c from "${jsr.address}/plain.ts";
      console.log(a, b, c);`,
  };
  const app = await denoProject(npm, files, undefined, env);
  // The lock file keeps the install from this release, which cannot be fetched.
  jsr.pages['/@ours/greeting/meta.json'] = json({ versions: { '1.0.0': {}, '1.1.0': {} } });
  const printed = { status: 0, stdout: 'library 1.0.0 from jsr plain\n' };
  const run = (flags) => app.run(`exec --network none ${flags}deno run -A main.ts`, { env });
  const first = await run('');
  expect(first).toMatchObject({ ...printed, stderr: expect.stringContaining(INSTALLS) });
  expect(first.stderr).not.toContain('warning');
  expect(await run('')).toMatchObject({ ...printed, stderr: '' });
  expect(await run('--isolated ')).toMatchObject(printed);
  expect([app.git('status', '--short'), app.hasModules()]).toEqual(['', false]);
});

test("a workspace gets node_modules, and only the scripts that it allows run, with the task's network", async () => {
  const script = {
    install: `node -e "fs.writeFileSync('index.js', 'module.exports = ' + Object.keys(os.networkInterfaces()).length)"`,
  };
  const npm = await npmRegistry(
    { name: 'allowed', version: '1.0.0', scripts: script },
    { name: 'other', version: '1.0.0', scripts: script },
  );
  const app = await denoProject(
    npm,
    {
      'deno.json': json({ workspace: ['packages/*'], nodeModulesDir: 'manual', allowScripts: ['npm:allowed'] }),
      'packages/core/deno.json': json({ name: '@app/core', exports: './mod.ts', imports: { a: 'npm:allowed@1' } }),
      'packages/core/mod.ts': 'export { default } from "a";',
      'packages/web/package.json': json({ name: 'web', dependencies: { other: '1' } }),
      'packages/web/main.ts': 'import a from "@app/core"; import b from "other"; console.log(`${a} interface,`, b);',
    },
    'deno install --lockfile-only',
  );
  const command = 'exec --network none deno run -A packages/web/main.ts';
  expect(await app.run(command)).toMatchObject(ran('1 interface, other 1.0.0\n'));
  expect([app.git('status', '--short'), app.hasModules()]).toEqual(['', false]);
  app.write('~/.npmrc', `registry=${npm.address}/\nignore-scripts=true\n`);
  expect(await app.run(command)).toMatchObject(ran('allowed 1.0.0 interface'));
});

test("beside a package.json, node_modules is filled by the lock file's manager", async () => {
  const npm = await npmRegistry(...LIBRARY);
  const files = {
    'deno.json': '{}',
    'package.json': json({ dependencies: { library: '1' } }),
    'main.ts': 'import a from "library"; console.log(a);',
    'fledge.toml': 'tasks.t = "deno run -A main.ts && ls -A node_modules"',
  };
  const app = await denoProject(npm, files, 'deno install');
  expect(await app.run('run t --sandbox --network none')).toMatchObject(ran('library 1.0.0\n.deno\n'));
  expect(await app.run('exec ls -A node_modules')).toMatchObject(ran('.deno\n'));
  expect(await app.run('exec --no-install npm install --package-lock-only')).toMatchObject({ status: 0 });
  expect(await app.run('run t --sandbox --network none')).toMatchObject(ran('library 1.0.0\n.package-lock.json\n'));
});

test('an install that lacks what JSR has says so, and is tried again', async () => {
  const [npm, jsr, empty] = [await npmRegistry(...LIBRARY), await jsrRegistry(), await serve(() => undefined)];
  const files = { 'deno.json': '{}', 'main.ts': 'import "npm:library@1"; import "jsr:@ours/greeting@1";' };
  const app = await denoProject(npm, files, undefined, { JSR_URL: `${jsr.address}/` });
  const run = () => app.run('exec --isolated true', { env: { JSR_URL: `${empty.address}/` } });
  const warned = { status: 0, stderr: expect.stringContaining('left for the task to fetch') };
  expect([await run(), await run()]).toMatchObject([warned, warned]);
});

test('a failed install stops no task, and stored data outlasts an install', async () => {
  const npm = await npmRegistry(...LIBRARY);
  const main = 'console.log(localStorage.count = Number(localStorage.count ?? 0) + 1);';
  const app = await denoProject(npm, { 'deno.json': json({ imports: { a: 'npm:library@1' } }), 'main.ts': main });
  expect(await app.run('exec deno run main.ts')).toMatchObject(ran('1\n'));
  expect(await app.run('exec --reinstall deno run main.ts')).toMatchObject(ran('2\n'));
  app.write('deno.json', json({ imports: { a: 'npm:missing@1' } }));
  expect(await app.run('exec deno --version')).toMatchObject({
    ...ran('deno'),
    stderr: expect.stringMatching(/warning/),
  });
});
