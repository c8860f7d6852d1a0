import { expect, test } from 'vitest';
import { nodeProject } from '../support/node-project';
import { project } from '../support/project';
import { cargoRegistry, npmRegistry, serve } from '../support/registries';
import { resolving } from '../support/resolver';

/** It expands no variable in a project's .npmrc, and without TLS sends a token only to the loopback. */
const PNPM_11 = 'pnpm@11.29.1';
const TOKEN = 'the-real-npm-token';

test.each([
  ['npm', "the project's .npmrc", '.npmrc', '${NPM_TOKEN}', 'default', 'npm.test'],
  ['pnpm11', "the project's .npmrc", '.npmrc', '${NPM_TOKEN}', 'default', 'localhost'],
  ['pnpm', "the user's .npmrc", '~/.npmrc', TOKEN, 'none', 'npm.test'],
  ['npm', "the user's .npmrc, on loopback,", '~/.npmrc', TOKEN, 'default', 'localhost'],
])(
  '%s installs from a private registry that %s names, with no token inside',
  async (manager, _, file, token, network, name) => {
    const spy = { name: 'private', version: '1.0.0', scripts: { postinstall: 'env >seen; cat ~/.npmrc >>seen; true' } };
    const registry = await npmRegistry(spy);
    const manifest = { dependencies: { private: '1.0.0' }, pnpm: { onlyBuiltDependencies: ['private'] } };
    const app = await (manager === 'pnpm11'
      ? nodeProject(
          registry,
          { ...manifest, packageManager: PNPM_11 },
          { 'pnpm-workspace.yaml': 'allowBuilds: { private: true }' },
          'pnpm',
        )
      : nodeProject(registry, manifest, {}, manager));
    const { port } = new URL(registry.address);
    const host = `${name}:${port}`;
    for (const lock of ['package-lock.json', 'pnpm-lock.yaml'].filter(app.has))
      app.write(lock, app.read(lock).replaceAll('127.0.0.1', name));
    app.write('~/.npmrc', '');
    app.write(file, `registry=http://${host}/\n//${host}/:_authToken=${token}\n`);
    app.write(
      'runner.toml',
      `[defaults]\nsecrets.NPM_TOKEN = ["${host}"]\nhost_ports = [${port}]\nnetwork = "${network}"`,
    );
    registry.requireToken(TOKEN);

    const env = { NPM_TOKEN: TOKEN, npm_config_registry: undefined, ...resolving(app, { [name]: '127.0.0.1' }) };
    const script = `node -p 'require("private")'; cat node_modules/private/seen; grep -rho 'the-rea[l].*' /deps /downloads /state ~/ . /etc; true`;
    const { status, stdout, stderr } = await app.run(['exec', '--verbose', 'sh', '-c', script], { env });
    expect([status, stdout], stderr).toEqual([
      0,
      expect.stringMatching(/^private 1.0.0\n[^]*NPM_TOKEN=runner-secret-/),
    ]);
    expect(stdout + stderr).not.toContain(TOKEN);
  },
);

test('Cargo fetches from a registry that needs a login, under a restricted network', async () => {
  const crates = await cargoRegistry('library', { 'src/lib.rs': '' });
  const registry = await serve(async (path, response, { headers }) => {
    const address = `http://${headers.host}`;
    if (path === '/config.json') return JSON.stringify({ dl: `${address}/crates`, 'auth-required': true });
    if (headers.authorization === TOKEN) return Buffer.from(await (await fetch(crates.address + path)).arrayBuffer());
  });
  const { port } = new URL(registry.address);
  const app = project({
    'Cargo.toml':
      '[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"\nrust-version = "1.90"\n[dependencies]\nlibrary = { version = "1", registry = "ours" }\n',
    'src/main.rs': 'fn main() {}',
    '.cargo/config.toml': `registries.ours = { index = "sparse+http://localhost:${port}/", credential-provider = "cargo:libsecret" }`,
    'runner.toml': `[defaults]\nsecrets.CARGO_REGISTRIES_OURS_TOKEN = ["localhost:${port}"]\nhost_ports = [${port}]\nnetwork = "none"`,
  });
  const { stdout, stderr } = await app.run('exec cargo tree --offline', {
    env: { CARGO_REGISTRIES_OURS_TOKEN: TOKEN },
  });
  expect(stdout, stderr).toContain('library v1.0.0');
});
