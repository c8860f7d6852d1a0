import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { registriesFor } from '../../../src/sandbox/registries';
import { project } from '../../support/project';

/** The registries that a sandbox with a language's package gets from a home directory with these files. */
function registriesIn(language, files, variables = {}, root = project().root) {
  const home = project(files).root;
  const environment = {
    root,
    secrets: new Map(
      ['TOKEN', ...(language === 'rust' ? ['CARGO_REGISTRIES_OURS_TOKEN'] : [])].map((name) => [name, {}]),
    ),
  };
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

test("uv gets its own settings without logins, and never pip's index", () => {
  expect(registriesIn('python', {}, { PIP_INDEX_URL: 'http://pip/' }).variables).toEqual({
    PIP_INDEX_URL: 'http://pip/',
  });
  const saved = 'exclude-newer = "7 days"\npython = "x"\n[[index]]\nurl = "http://me:pw@localhost:1/simple"';
  const { files, local } = registriesIn('python', { '.config/uv/uv.toml': saved });
  expect(parse(files[0].content)).toEqual({ 'exclude-newer': '7 days', index: [{ url: 'http://localhost:1/simple' }] });
  expect(local).toEqual([{ host: 'localhost', port: 1 }]);
});

test("a token line of the project's is repeated in the user's file, if it names a secret", () => {
  const root = project({ '.npmrc': '//a/:_authToken=${TOKEN}\n//b/:_authToken=${OTHER}\n//c/:_authToken=plain' }).root;
  const { files } = registriesIn('node', {}, { TOKEN: 'known', OTHER: 'known' }, root);
  expect(files).toEqual([{ path: '.npmrc', content: '//a/:_authToken=${TOKEN}\n' }]);
});

test("Cargo gets its built-in provider for a token that is a secret, and none of the user's", () => {
  const saved = { '.cargo/config': 'registries.ours = { index = "a", token = "b", credential-provider = "c" }' };
  const { variables, files } = registriesIn('rust', saved);
  expect(variables).toMatchObject({ CARGO_REGISTRIES_OURS_CREDENTIAL_PROVIDER: 'cargo:token' });
  expect(parse(files[0].content).registries).toEqual({ ours: { index: 'a' } });
});

test("Go's variables override its saved settings, of which only the proxy's pass", () => {
  const saved = { '.config/go/env': 'GOPROXY=saved\nGOPRIVATE=saved\nGOFLAGS=-toolexec=x' };
  expect(registriesIn('go', saved, { GOPROXY: 'set' }).variables).toEqual({ GOPROXY: 'set', GOPRIVATE: 'saved' });
});

test('a sandbox gets nothing for a language that it lacks', () => {
  expect(registriesIn('python', {}, { GOPROXY: 'set' }).variables).toEqual({});
});
