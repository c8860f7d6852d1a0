import { expect, test } from 'vitest';
import { registriesFor } from '../../../src/sandbox/registries';
import { project } from '../../support/project';

/** The registries that a sandbox with a language's package gets from a home directory with these files. */
function registriesIn(language, files, variables = {}) {
  const home = project(files).root;
  const environment = { root: project().root, secrets: new Map([['TOKEN', {}]]) };
  return registriesFor(environment, { packages: [{ name: language }] }, { home, variables });
}

test("npm's registry reaches Yarn and Bun, without its login, and a token only as a secret's name", () => {
  const npmrc =
    'registry=http://me:pw@localhost:4873/\n//localhost:4873/:_authToken=known\n//other/:_authToken=private';
  const { files, variables, local } = registriesIn('node', { '.npmrc': npmrc }, { TOKEN: 'known' });
  expect(files.map(({ path }) => path)).toEqual(['.npmrc', '.yarnrc.yml']);
  expect(files[0].content).toContain('_authToken=${TOKEN}');
  expect(JSON.stringify(files)).not.toMatch(/pw|known|private/);
  expect([variables.BUN_CONFIG_REGISTRY, local]).toEqual([
    'http://localhost:4873/',
    [{ host: 'localhost', port: 4873 }],
  ]);
});

test("uv follows pip's index unless it has its own", () => {
  const PIP_INDEX_URL = 'http://localhost:1/';
  expect(registriesIn('python', {}, { PIP_INDEX_URL }).variables.UV_DEFAULT_INDEX).toBe(PIP_INDEX_URL);
  expect(registriesIn('python', {}, { PIP_INDEX_URL, UV_INDEX_URL: 'own' }).variables.UV_DEFAULT_INDEX).toBeUndefined();
});

test("Go's variables override its saved settings, of which only the proxy's pass", () => {
  const saved = { '.config/go/env': 'GOPROXY=saved\nGOPRIVATE=saved\nGOFLAGS=-toolexec=x' };
  expect(registriesIn('go', saved, { GOPROXY: 'set' }).variables).toEqual({ GOPROXY: 'set', GOPRIVATE: 'saved' });
});

test('a sandbox gets nothing for a language that it lacks', () => {
  expect(registriesIn('rust', {}, { GOPROXY: 'set' }).variables).toEqual({});
});
