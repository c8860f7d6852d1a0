import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { listenOnHost } from '../../../src/network/host-listener';

test('on macOS, a port at which something answers counts as taken before any attempt to listen', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const attempt = listenOnHost('127.0.0.2', server.address().port, Boolean, 'darwin');
  await expect(attempt).rejects.toMatchObject({ code: 'EADDRINUSE' });
});
