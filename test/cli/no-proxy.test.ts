import { expect, test } from 'vitest';
import { project } from '../support/project';
import { serve } from '../support/registries';
import { resolving } from '../support/resolver';

test("an entry of `no_proxy` with a port keeps that port alone from the user's proxy", async () => {
  const proxy = await serve(() => 'proxied');
  const app = project();
  const request = (port) =>
    `exec 3<>/dev/tcp/127.0.0.1/\${http_proxy##*:}; printf 'GET http://a.test:${port}/ HTTP/1.0\\r\\nHost: a.test\\r\\n\\r\\n' >&3; tail -n 1 <&3`;
  // The image is built first, with the tester's own proxy.
  await app.run('exec true');
  const env = { ...resolving(app, {}), http_proxy: proxy.address, no_proxy: 'a.test:81' };
  const script = `${request(81)}; ${request(82)}`;
  const { stdout } = await app.run(['exec', '--network', 'a.test:81,a.test:82', 'bash', '-c', script], { env });
  expect([stdout, proxy.requests]).toEqual(['runner cannot resolve a.test\nproxied', ['http://a.test:82/']]);
});
