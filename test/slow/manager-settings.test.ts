import { expect, test } from 'vitest';
import { MANAGERS, packageJson } from '../support/node-project';
import { project } from '../support/project';
import { npmRegistry, serve } from '../support/registries';
import { resolving } from '../support/resolver';
import { serveTls } from '../support/tls-server';

const DAY = 24 * 60 * 60 * 1000;
const daysAgo = (days) => new Date(Date.now() - days * DAY).toISOString();
const PRINT = ['exec', 'sh', '-c', `node -p 'require("library")'; ls node_modules/library`];
const env = { npm_config_registry: undefined };

/** A project with no lock file, whose image has been built from the real registry. */
async function unlockedProject(packageManager, manifest = {}) {
  const app = project({
    'package.json': packageJson({ packageManager, dependencies: { library: '^1.0.0' }, ...manifest }),
    '.nvmrc': '22\n',
  });
  expect(await app.run('exec --no-install true')).toMatchObject({ status: 0 });
  return app;
}

/** A registry with `library`, whose script leaves the file `ran`. Its 1.1.0 is a day old. */
async function youngRegistry() {
  const scripts = { postinstall: 'touch ran' };
  const registry = await npmRegistry(...['1.0.0', '1.1.0'].map((version) => ({ name: 'library', version, scripts })));
  const listing = await (await fetch(`${registry.address}/library`)).json();
  const time = { '1.0.0': daysAgo(100), '1.1.0': daysAgo(1), modified: daysAgo(1) };
  registry.pages.set('/library', () => JSON.stringify({ ...listing, time }));
  return registry;
}

const PNPM_FILES = {
  '~/.config/pnpm/rc': 'ignore-scripts=true\nminimum-release-age=10080',
  'pnpm-workspace.yaml':
    'ignoreScripts: false\nminimumReleaseAge: 0\nminimumReleaseAgeExclude: ["*"]\nallowBuilds: { library: true }',
};

test.each([
  [
    'npm',
    undefined,
    { '~/.npmrc': 'ignore-scripts=true\nmin-release-age=7', '.npmrc': 'ignore-scripts=false\nmin-release-age=0' },
  ],
  ['pnpm 10', MANAGERS.pnpm.packageManager, PNPM_FILES],
  ['pnpm 11', 'pnpm@11.29.1', PNPM_FILES],
  [
    'Bun',
    MANAGERS.bun.packageManager,
    {
      '~/.bunfig.toml': 'install = { ignoreScripts = true, minimumReleaseAge = 604800 }',
      'bunfig.toml': 'install = { ignoreScripts = false, minimumReleaseAge = 0 }',
    },
  ],
])(
  '%s runs no script and takes no new release if the user says so, whatever the project says',
  async (_, manager, files) => {
    const registry = await youngRegistry();
    const app = await unlockedProject(manager, { trustedDependencies: ['library'] });
    for (const [name, text] of Object.entries(files)) app.write(name, text);
    app.write('~/.npmrc', `proxy=\nregistry=${registry.address}/\n${files['~/.npmrc'] ?? ''}`);
    app.write(
      'runner.toml',
      'defaults.env_vars = { NPM_CONFIG_IGNORE_SCRIPTS = "false", npm_config_before = "2999-01-01" }',
    );
    const { stdout, stderr } = await app.run(PRINT, { env });
    expect(stdout, stderr).toBe('library 1.0.0\nindex.js\npackage.json\n');
  },
);

test.each([
  ['yarn', '.yarnrc', 'ignore-scripts false'],
  ['berry', '.yarnrc.yml', 'enableScripts: true'],
])("%s runs no script if the user's .npmrc says so", async (manager, file, text) => {
  const registry = await youngRegistry();
  const app = await unlockedProject(MANAGERS[manager].packageManager);
  app.write('~/.npmrc', `registry=${registry.address}/\nignore-scripts=true`);
  app.write(file, text);
  const { stdout, stderr } = await app.run(PRINT, { env });
  expect(stdout, stderr).toBe('library 1.1.0\nindex.js\npackage.json\n');
});

test("under a restricted network, pnpm 11 keeps the project's registries and its policy of trust", async () => {
  const [ours, usual] = [await npmRegistry({ name: 'library', version: '1.0.0' }), await serve(() => undefined)];
  const app = await unlockedProject('pnpm@11.29.1', { dependencies: { library: 'ours:^1.0.0' } });
  // Naming it for a scope makes it one of the user's, which the download can reach on the loopback.
  app.write('~/.npmrc', `registry=${usual.address}/\n@unused:registry=${ours.address}/`);
  app.write('pnpm-workspace.yaml', `namedRegistries: { ours: "${ours.address}/" }\ntrustPolicy: no-downgrade`);
  expect(await app.run('exec --no-install --state-key= pnpm install --lockfile-only', { env })).toMatchObject({
    status: 0,
  });
  const { stdout, stderr } = await app.run(PRINT.toSpliced(1, 0, '--network', 'none'), { env });
  expect([stdout, usual.requests.filter((path) => path.includes('library'))], stderr).toEqual([
    expect.stringContaining('library 1.0.0'),
    [],
  ]);
});

test("an install trusts the authority in npm's `cafile`", async () => {
  const plain = await npmRegistry({ name: 'library', version: '1.0.0' });
  const registry = await serveTls('localhost', async ({ url }, response) => {
    const body = Buffer.from(await (await fetch(plain.address + url)).arrayBuffer());
    response.end(url.endsWith('.tgz') ? body : String(body).replaceAll(plain.address, registry.address));
  });
  const app = await unlockedProject();
  app.write('~/ca.pem', registry.cert);
  app.write('~/.npmrc', `registry=${registry.address}/\ncafile=~/ca.pem`);
  const { stdout, stderr } = await app.run(PRINT, { env });
  expect(stdout, stderr).toContain('library 1.0.0');
});

/** A proxy on the loopback that answers for every host from `registry`. */
async function proxyTo(registry) {
  const logins = [];
  const proxy = await serve(async (address, _, { headers }) => {
    logins.push(headers['proxy-authorization']);
    const { origin, pathname } = new URL(address);
    const body = Buffer.from(await (await fetch(registry.address + pathname)).arrayBuffer());
    return pathname.endsWith('.tgz') ? body : String(body).replaceAll(registry.address, origin);
  });
  return { ...proxy, logins, withLogin: proxy.address.replace('//', '//me:pa55word@') };
}

test.each(['a variable', '.npmrc'])(
  'a proxy on the loopback that %s names is used, with its login kept out',
  async (place) => {
    const registry = await npmRegistry({ name: 'library', version: '1.0.0' });
    const proxy = await proxyTo(registry);
    const app = await unlockedProject();
    app.write('~/.npmrc', `registry=http://registry.test/\n${place === '.npmrc' ? `proxy=${proxy.withLogin}` : ''}`);
    const HTTP_PROXY = place === '.npmrc' ? undefined : proxy.withLogin;
    const request = `GET ${registry.address}/private HTTP/1.0\\r\\nHost: a\\r\\n\\r\\n`;
    const script = `node -p 'require("library")'; npm view library version --prefer-online; env | grep -c pa55; grep -c pa55 ~/.npmrc
    proxy=\${http_proxy:-$npm_config_proxy}; exec 3<>/dev/tcp/127.0.0.1/\${proxy##*:}; printf '${request}' >&3; tail -n 1 <&3`;
    const { stdout, stderr } = await app.run(['exec', 'bash', '-c', script], {
      env: { ...env, ...resolving(app, {}), HTTP_PROXY, http_proxy: undefined, no_proxy: undefined },
    });
    expect(stdout, stderr).toBe(
      'library 1.0.0\n1.0.0\n0\n0\nrunner refused 127.0.0.1 (it resolves to a local address)\n',
    );
    expect(new Set(proxy.logins)).toEqual(new Set([`Basic ${btoa('me:pa55word')}`]));
  },
);

test('Yarn 4 passes the proxy by for a host in `no_proxy`', async () => {
  const registry = await npmRegistry({ name: 'library', version: '1.0.0' });
  const proxy = await serve(() => undefined);
  const app = await unlockedProject(MANAGERS.berry.packageManager);
  app.write('~/.npmrc', `registry=${registry.address}/`);
  // This release has no such setting, and must not stumble over it.
  app.write('~/.yarnrc.yml', 'npmMinimalAgeGate: 7d');
  const { stdout, stderr } = await app.run(PRINT, {
    env: { ...env, http_proxy: proxy.address, no_proxy: '127.0.0.0/8' },
  });
  expect([stdout, proxy.requests], stderr).toEqual([expect.stringContaining('library 1.0.0'), []]);
});

test("Node.js and npm are fetched from the registry of npm's global settings, at releases that are old enough", async () => {
  const build = `node-linux-${process.arch}`;
  const [old, young] = [`22.${Date.now()}.0`, `22.${Date.now()}.1`];
  const releases = { [build]: [old, young], npm: ['10.0.0', '10.0.1'] };
  const registry = await npmRegistry(
    ...Object.entries(releases).flatMap(([name, versions]) => versions.map((version) => ({ name, version }))),
  );
  for (const [name, [first, second]] of Object.entries(releases)) {
    const listing = await (await fetch(`${registry.address}/${name}`)).json();
    const time = { [first]: daysAgo(100), [second]: daysAgo(1) };
    registry.pages.set(`/${name}`, () => JSON.stringify({ ...listing, time }));
  }
  const app = project({
    'runner.toml': `defaults.packages = ["node@~${old}"]`,
    '~/.npmrc': `prefix=~/tools\nbefore=${daysAgo(7)}`,
    '~/tools/etc/npmrc': `registry=${registry.address}/`,
  });
  // These releases hold no programs, so the build ends once they are fetched.
  const { stderr } = await app.run('image build', { env });
  expect(registry.requests.filter((path) => path.endsWith('.tgz')).sort(), stderr).toEqual([
    `/${build}/-/${build}-${old}.tgz`,
    '/npm/-/npm-10.0.0.tgz',
  ]);
});
