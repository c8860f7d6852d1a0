// What an install is given, and what makes it happen again.
import { expect, test } from 'vitest';
import { INSTALLS, LIBRARY, nodeProject, packageJson, ran, USES_LIBRARY, withScripts } from '../support/node-project';
import { npmRegistry, tarball } from '../support/registries';

const UNTRUSTED = { env: { RUNNER_TRUST: undefined } };

test("generated code follows its source, in a mounted run and in a review, and so does the project's commit", async () => {
  const scripts = {
    postinstall: 'mkdir -p generated && cat schema.txt >generated/code',
    prepare: 'git rev-parse HEAD >generated/commit',
  };
  const app = await nodeProject(await npmRegistry(...LIBRARY), withScripts(scripts), { 'schema.txt': 'one\n' });
  const generated = async (flag) => (await app.run(`exec ${flag} cat generated/code generated/commit`)).stdout;
  const head = () => `${app.git('rev-parse', 'HEAD')}\n`;
  expect(await generated('--sandbox')).toBe(`one\n${head()}`);

  app.write('schema.txt', 'two\n');
  expect(await generated('--review')).toBe(`two\n${head()}`);
  expect((await app.json('changes list --json')).changes).toEqual([]);
  expect(await generated('--sandbox')).toBe(`two\n${head()}`);

  // A watcher generates the file too, and then stops.
  for (const path of ['schema.txt', 'generated/code']) app.write(path, 'three\n');
  expect(await generated('--sandbox')).toBe(`three\n${head()}`);
  app.write('schema.txt', 'four\n');
  expect(await generated('--sandbox')).toBe(`four\n${head()}`);
  app.git('commit', '--all', '--message', 'four');
  expect(await generated('--sandbox')).toBe(`four\n${head()}`);
});

test('scripts see an ignored .env and an inherited variable, but not what is hidden or in an isolated run', async () => {
  const postinstall = 'echo "$(cat .env) $TOKEN" >node_modules/seen';
  const task = 'cmd = "cat node_modules/seen", sandbox = true, install = true, env_vars.TOKEN = { inherit = true }';
  const app = await nodeProject(await npmRegistry(...LIBRARY), withScripts({ postinstall }), {
    '.env': 'secret',
    'fledge.toml': `tasks.show = { ${task} }`,
  });
  const seen = async (words, TOKEN = 'one') => (await app.run(words, { env: { TOKEN } })).stdout;
  expect(await seen('run show')).toBe('secret one\n');
  expect(await seen('run show', 'two')).toBe('secret two\n');
  expect(await seen('run show --hide .env')).toBe(' one\n');
  expect(await seen('run show --isolated')).toBe(' \n');
  // A task that is not given the variable must not find it in another's install.
  expect(await seen('exec cat node_modules/seen')).toBe('secret \n');
});

test('a local archive that is replaced gives the new package, or the complaint of npm', async () => {
  const archive = (text) =>
    tarball('package', { 'package.json': packageJson({ name: 'library' }), 'index.js': `module.exports = '${text}'` });
  const manifest = { ...USES_LIBRARY, dependencies: { library: 'file:vendor/x.tgz' } };
  const app = await nodeProject(await npmRegistry(), manifest, { 'vendor/x.tgz': archive('old') });
  expect(await app.run('run test --sandbox')).toMatchObject(ran('old'));
  app.write('vendor/x.tgz', archive('new'));
  expect(await app.run('run test --sandbox')).toMatchObject({
    status: 125,
    stderr: expect.stringContaining('EINTEGRITY'),
  });
  await app.shell('rm package-lock.json');
  expect(await app.run('run test --sandbox')).toMatchObject(ran('new'));
});

test('a dependency outside the repository is a grant, and then works', async () => {
  const manifest = { ...USES_LIBRARY, dependencies: { library: 'file:../sibling' } };
  const app = await nodeProject(await npmRegistry(), manifest, {
    '../sibling/package.json': packageJson({ name: 'library' }),
    '../sibling/index.js': 'module.exports = "the sibling"',
  });
  const refused = await app.run('run test --sandbox', UNTRUSTED);
  expect([refused.status === 0, refused.stderr]).toEqual([false, expect.stringContaining(app.path('../sibling'))]);
  await app.run('trust', UNTRUSTED);
  expect(await app.run('run test --sandbox', UNTRUSTED)).toMatchObject(ran('the sibling'));
  expect((await app.run('exec touch ../sibling/file', UNTRUSTED)).stderr).toContain('Read-only');
});

test("an install for another folder leaves the root's on", async () => {
  const app = await nodeProject(
    await npmRegistry(...LIBRARY),
    withScripts({ build: 'npm install --prefix client && npm test' }),
    { 'client/package.json': packageJson({ name: 'client' }) },
  );
  expect(await app.run('run build --sandbox')).toMatchObject(ran('library 1.0.0'));
});

test('a tree that lacks an optional package, whose download failed, serves no other install', async () => {
  const others = [
    { name: 'for-mac', version: '1.0.0', os: ['darwin'] },
    { name: 'optional', version: '1.0.0' },
  ];
  const registry = await npmRegistry(...LIBRARY, ...others);
  const optionalDependencies = { 'for-mac': '1.0.0', optional: '1.0.0' };
  const app = await nodeProject(registry, { ...USES_LIBRARY, optionalDependencies });
  registry.pages.set('/optional/-/optional-1.0.0.tgz', () => undefined);
  expect(await app.run('exec ls node_modules')).toMatchObject({
    stdout: 'library\n',
    stderr: expect.stringContaining('the optional package optional could not be installed'),
  });
  registry.pages.clear();
  const { stdout, stderr } = await app.run('exec --review ls node_modules');
  expect([stdout, stderr.includes('optional')]).toEqual(['library\noptional\n', false]);
});

test('--reinstall starts afresh, and later runs have what it made', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY);
  await app.run('exec touch node_modules/litter');
  expect((await app.run('exec ls node_modules')).stdout).toBe('library\nlitter\n');
  expect(await app.run('exec --reinstall ls node_modules')).toMatchObject({
    stdout: 'library\n',
    stderr: expect.stringContaining(INSTALLS),
  });
  expect(await app.run('exec ls node_modules')).toMatchObject({ stdout: 'library\n', stderr: '' });
});

test('what a script has generated goes when the script does, also if the project has had no script before', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY);
  const hasCode = async () => (await app.run('exec test -f generated/code')).status === 0;
  expect(await hasCode()).toBe(false);
  app.write('package.json', packageJson(withScripts({ postinstall: 'mkdir generated && touch generated/code' })));
  expect(await hasCode()).toBe(true);
  app.git('checkout', '.');
  expect(await hasCode()).toBe(false);
});
