import { expect, test } from 'vitest';
import { berryExemptions } from '../../../src/ecosystems/node/route';
import { managerRoutes } from '../../../src/ecosystems/routes';
import { PROXY_ADDRESS } from '../../../src/network/addresses';
import { proxiesFor, upstreamFor, userProxies, withoutRunnersProxy } from '../../../src/sandbox/proxies';
import { project } from '../../support/project';

const on = (network) => ({ network: { value: network }, services: [], secrets: new Map() });
const callerWith = (files, variables = {}) => ({ home: project(files).home, variables });
const [LOCAL, REMOTE] = ['http://me:pw@127.0.0.1:3128', 'http://me:pw@proxy.test'];

test("runner's proxy stands in for one on the loopback, on the default network alone", () => {
  const proxies = { https_proxy: LOCAL, no_proxy: 'inside.test' };
  const given = proxiesFor(on('default'), proxies);
  expect(given).toMatchObject({ https_proxy: PROXY_ADDRESS, no_proxy: 'inside.test,localhost,127.0.0.1,::1,sandbox' });
  expect(withoutRunnersProxy(given).https_proxy).toBeUndefined();
  expect(upstreamFor(on('default'), proxies)).toEqual({ ...proxies, http_proxy: '' });
  expect(proxiesFor(on('host'), proxies).https_proxy).toBe('http://127.0.0.1:3128');
  expect([proxiesFor(on('none'), proxies), upstreamFor(on('none'), proxies)]).toEqual([{}, undefined]);
});

test("a manager's proxy reaches that manager alone, without its login", () => {
  const proxies = userProxies(
    callerWith({
      '~/.npmrc': `proxy=false\nhttps-proxy=${REMOTE}\nnoproxy[]=a\nnoproxy[]=b`,
      '~/.config/pip/pip.conf': `[global]\nproxy = ${REMOTE}`,
      '~/.cargo/config.toml': `http.proxy = "${REMOTE}"`,
    }),
  );
  const address = 'http://proxy.test';
  expect(proxiesFor(on('default'), proxies)).toEqual({
    npm_config_https_proxy: address,
    npm_config_noproxy: 'a,b',
    pnpm_config_https_proxy: address,
    pnpm_config_noproxy: 'a,b',
    PIP_PROXY: address,
    CARGO_HTTP_PROXY: address,
  });
  expect(upstreamFor(on('default'), proxies)).toBeUndefined();
});

test("under an allow-list, a manager's proxy is behind runner's", () => {
  const proxies = userProxies(callerWith({ '~/.npmrc': `proxy=${REMOTE}\nnoproxy=a` }));
  expect(JSON.stringify(proxiesFor(on(['b']), proxies))).not.toContain('proxy.test');
  expect(upstreamFor(on(['b']), proxies)).toEqual({ http_proxy: REMOTE, https_proxy: REMOTE, no_proxy: 'a' });
});

test.each([
  ['~/.npmrc', 'cafile=~/ca.pem'],
  ['~/.npmrc', 'ca[]="the authority"'],
  ['~/.yarnrc', 'cafile "~/ca.pem"'],
  ['~/.yarnrc.yml', 'httpsCaFilePath: ca.pem'],
  ['~/.bunfig.toml', 'install.cafile = "~/ca.pem"'],
  ['~/.config/pip/pip.conf', '[global]\ncert = ~/ca.pem'],
  ['~/.cargo/config.toml', 'http.cainfo = "ca.pem"'],
])('an authority is found in %s: %j', (file, text) => {
  const routes = managerRoutes(callerWith({ [file]: text, '~/ca.pem': 'the authority' }));
  expect(routes.flatMap(({ authorities }) => authorities)).toContain('the authority');
});

test('Yarn gets `no_proxy` as patterns of hosts', () => {
  const { root, home } = project({
    '.yarnrc.yml': 'npmScopes: { a: { npmRegistryServer: "https://port.test:8443" } }',
  });
  const user = { caller: { home, variables: {} }, root, packages: ['npm:@yarnpkg/cli-dist'] };
  const [{ content }] = berryExemptions(
    user,
    'http://10.1.2.3/',
    '.inside.test, 10.0.0.0/8,port.test:8443,other.test:1',
  );
  expect(Object.keys(JSON.parse(content).networkSettings)).toEqual([
    'inside.test',
    '*.inside.test',
    '10.1.2.3',
    'port.test',
  ]);
});
