import { expect, test } from 'vitest';
import { adaptForEngine } from '../../../src/image/build-network';

test("a build in a virtual machine reaches the user's loopback by its other name", () => {
  const network = {
    script: "apt_mirror='http://localhost/debian'",
    proxies: { http_proxy: 'http://u:p@127.0.0.1:3128' },
    needsHost: true,
  };
  expect(adaptForEngine({ inVirtualMachine: true }, network)).toEqual({
    script: "apt_mirror='http://host.docker.internal/debian'",
    proxies: { http_proxy: 'http://u:p@host.docker.internal:3128' },
    needsHost: false,
  });
  expect(adaptForEngine({ inVirtualMachine: false }, network)).toBe(network);
});
