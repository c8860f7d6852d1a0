import { expect, test } from 'vitest';
import { nodeProject } from '../support/node-project';
import { npmRegistry } from '../support/registries';
import { resolving } from '../support/resolver';

const TOKEN = 'the-real-npm-token';

test.each([
  ['npm', "the project's .npmrc", '.npmrc', '${NPM_TOKEN}', 'default', 'npm.test'],
  ['pnpm', "the user's .npmrc", '~/.npmrc', TOKEN, 'none', 'npm.test'],
  ['npm', "the user's .npmrc, on loopback,", '~/.npmrc', TOKEN, 'default', 'localhost'],
])(
  '%s installs from a private registry that %s names, with no token inside',
  async (manager, _, file, token, network, name) => {
    const spy = { name: 'private', version: '1.0.0', scripts: { postinstall: 'env >seen; cat ~/.npmrc >>seen; true' } };
    const registry = await npmRegistry(spy);
    const manifest = { dependencies: { private: '1.0.0' }, pnpm: { onlyBuiltDependencies: ['private'] } };
    const app = await nodeProject(registry, manifest, {}, manager);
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
