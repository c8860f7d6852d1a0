import { expect, test } from 'vitest';
import { defaultsIn } from '../../../src/engine/images';
import { launchOf } from '../../../src/services/launch';

const IMAGE = defaultsIn({
  Entrypoint: ['start'],
  Cmd: ['serve'],
  ExposedPorts: { '80/tcp': {}, '53/udp': {} },
  Healthcheck: { Test: ['CMD-SHELL', 'ping || exit 1'] },
});
const CHECK = ['/bin/sh', '-c', 'ping || exit 1'];

test.each([
  [{}, ['start', 'serve'], [], undefined],
  [{ ports: [{ target: 8080 }] }, ['start', 'serve'], [8080], undefined],
  [{ compose: {} }, ['start', 'serve'], 'any', CHECK],
  [{ compose: {}, ready: [] }, ['start', 'serve'], 'any', undefined],
  [{ compose: { command: ['--fast'] } }, ['start', '--fast'], 'any', CHECK],
  [{ compose: { command: [] } }, ['start'], 'any', CHECK],
  [{ compose: { command: ['serve', '--fast'] } }, ['start', 'serve', '--fast'], 'any', CHECK],
  [{ compose: { command: ['sleep', '9'] } }, ['start', 'sleep', '9'], [], CHECK],
  [{ compose: { entrypoint: ['other'] } }, ['other'], [], CHECK],
])('%j runs %j and waits for %j', (service, argv, ports, check) => {
  const launch = launchOf({ ports: [], ...service }, { variables: new Map(), envFiles: [] }, IMAGE, { caller: {} });
  expect([launch.command.argv, launch.ports, launch.check]).toEqual([argv, ports, check]);
});
