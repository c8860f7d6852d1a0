import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { initGit } from '../support/git';
import { project } from '../support/project';
import { pythonIndex, serve } from '../support/registries';
import { imageWith, startServer } from '../support/servers';

const LIBRARY = { name: 'library', files: { 'library.py': 'NAME = "from the index"' } };
const SOURCES = {
  'src/app/__init__.py':
    'import importlib.metadata as m\nVERSION = m.version("app")\ndef main(): print("app", VERSION)',
  'tests/test_app.py':
    'import app, library\ndef test_it():\n    assert (app.VERSION, library.NAME) == ("1.2", "from the index")',
  '.gitignore': '__pycache__\n.venv\n',
};
const PROJECT =
  '[project]\nname = "app"\nversion = "1.2"\nrequires-python = ">=3.9"\ndependencies = ["library"]\nscripts.app = "app:main"\n';
const BACKEND = '[build-system]\nrequires = ["absent-backend"]\nbuild-backend = "absent"\n';
const PASSED = { status: 0, stdout: expect.stringContaining('1 passed') };

test.each([
  ['pip', () => '', undefined],
  ['uv', () => '', '-p uv uv lock'],
  ['poetry', (index) => `[[tool.poetry.source]]\nname = "ours"\nurl = "${index}"`, '-p poetry poetry lock'],
])("%s installs once into the sandbox's own environment, where the project imports itself", async (_, more, lock) => {
  const index = await pythonIndex(LIBRARY);
  const env = { PIP_INDEX_URL: `${index.address}/simple`, UV_DEFAULT_INDEX: `${index.address}/simple` };
  const app = project({ ...SOURCES, 'pyproject.toml': PROJECT + BACKEND + more(env.PIP_INDEX_URL) });
  if (lock) expect(await app.run(`exec --no-install ${lock}`, { env })).toMatchObject({ status: 0 });
  const git = initGit(app);
  app.write('.venv/mine', '');

  expect(await app.run('run test --sandbox', { env })).toMatchObject(PASSED);
  expect(await app.run(['exec', 'sh', '-c', 'app; .venv/bin/python -c "import library"'], { env })).toMatchObject({
    status: 0,
    stdout: 'app 1.2\n',
    stderr: '',
  });
  expect(await app.run('run test --isolated --network none', { env })).toMatchObject(PASSED);
  expect([git('status', '--short'), readdirSync(app.path('.venv'))]).toEqual(['', ['mine']]);
});

test('requirements.txt is enough, and a change to a file that it includes installs again', async () => {
  const index = await pythonIndex(LIBRARY, { name: 'other', files: { 'other.py': '' } });
  const env = { PIP_INDEX_URL: `${index.address}/simple` };
  const app = project({
    'requirements.txt': '-r more/base.txt\n',
    'more/base.txt': 'library==1.0\n',
    'own.py': '',
    'tests/test_it.py': 'def test_it():\n    import own, library, other',
  });
  expect((await app.run('run test --sandbox', { env })).stdout).toContain("No module named 'other'");
  app.write('more/base.txt', 'library==1.0\nother\n');
  expect(await app.run('run test --sandbox', { env })).toMatchObject(PASSED);

  app.write('more/base.txt', 'nonesuch\n');
  expect(await app.run('run test --sandbox', { env })).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/nonesuch[^]*cannot install the dependencies in requirements\.txt/),
  });
});

test("a requirement's address wins over the index's release of the same version", async () => {
  const fork = { name: 'library', folder: 'fork/', files: { 'library.py': 'NAME = "the fork"' } };
  const index = await pythonIndex(LIBRARY, fork);
  const app = project({
    'requirements.txt': `library\nlibrary @ ${index.address}/fork/library-1.0-py3-none-any.whl\n`,
    'own.py': '',
  });
  const env = { PIP_INDEX_URL: `${index.address}/simple` };
  const { stdout, stderr } = await app.run(['exec', 'python', '-c', 'import library; print(library.NAME)'], { env });
  expect(stdout, stderr).toBe('the fork\n');
});

test('with its index out of reach, a task still runs, and says what it lacks', async () => {
  const index = await serve((_, response) => void response.destroy());
  const app = project({ 'pyproject.toml': PROJECT + BACKEND, ...SOURCES });
  expect(await app.run('exec app', { env: { PIP_INDEX_URL: `${index.address}/simple` } })).toMatchObject({
    stdout: 'app 1.2\n',
    stderr: expect.stringContaining('a server cannot be reached; going on without them'),
  });
});

test('under a restricted network, no package is built or imported while downloading', async () => {
  const server = await startServer(imageWith('python'), 'python -u -m http.server 80 2>&1', { ready: /Serving/ });
  onTestFinished(() => server.stop());
  const call = (name) => `import urllib.request as r; r.urlopen("http://${server.address}/?${name}")`;
  const source = {
    name: 'source',
    isSource: true,
    files: {
      'pyproject.toml': '[build-system]\nrequires = []\nbuild-backend = "own"\nbackend-path = ["."]',
      'own.py': call('build'),
    },
  };
  const index = await pythonIndex({ name: 'spy', files: { 'spy.pth': call('path') } }, source);
  const env = { PIP_INDEX_URL: `${index.address}/simple` };
  const app = project({ 'own.py': '' });
  const calls = () => [...new Set([...server.log().matchAll(/GET \/\?(\w+)/g)].map(([, name]) => name))];

  for (const requirement of ['spy', 'source', `source @ ${index.address}/source-1.0.tar.gz`]) {
    app.write('requirements.txt', requirement);
    await app.run('exec --network none python -c pass', { env });
  }
  expect(calls()).toEqual([]);
  await app.run('exec true', { env });
  expect(calls()).toEqual(['build']);
});
