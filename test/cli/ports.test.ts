import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { containersGone, containersOf } from '../support/engine';
import { CHECKOUT } from '../support/paths';
import { project } from '../support/project';

const ADDRESS = /port \d+ is at http:\/\/127\.0\.0\.1:(\d+)/;

/** Sends back what it gets. A WebSocket handshake is answered first, and then its first frame is unmasked. */
const ECHO_SERVER = `
import base64, hashlib, re, socketserver, sys

class Echo(socketserver.BaseRequestHandler):
    def handle(self):
        data = self.request.recv(65536)
        if key := re.search(rb"Sec-WebSocket-Key: (\\S+)", data):
            accept = base64.b64encode(hashlib.sha1(key[1] + b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11").digest())
            self.request.sendall(b"HTTP/1.1 101 OK\\r\\nUpgrade: websocket\\r\\nConnection: Upgrade\\r\\nSec-WebSocket-Accept: " + accept + b"\\r\\n\\r\\n")
            frame = self.request.makefile("rb").read(10)
            data = b"\\x81\\x04" + bytes(byte ^ mask for byte, mask in zip(frame[6:], frame[2:6]))
        while data:
            self.request.sendall(data)
            data = self.request.recv(65536)

server = socketserver.ThreadingTCPServer(("127.0.0.1", int(sys.argv[1])), Echo)
print("listening", flush=True)
server.serve_forever()
`;

function startEcho(port, ...flags) {
  return project({ 'echo.py': ECHO_SERVER }).start(['exec', '-p', 'python', ...flags, 'python', 'echo.py', `${port}`]);
}

const echoed = (port, bytes) => buffer(connect({ port, host: '127.0.0.1', allowHalfOpen: true }).end(bytes));

async function occupyPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { server, port: server.address().port };
}

test('the example serves its page, shows an edit, and ends on Ctrl-C with 130 and no container', async () => {
  const app = project();
  cpSync(join(CHECKOUT, 'examples/web'), app.root, { recursive: true });
  expect((await app.run('run test')).stderr).toMatch(/Ran 2 tests[^]*OK/);
  const dev = app.terminal('run dev --sandbox');
  const [, port] = await dev.waitFor(ADDRESS);
  const page = async () => (await fetch(`http://127.0.0.1:${port}`)).text();
  expect(await page()).toMatch(/Hello from the sandbox[^]*visit 1/);
  app.write('public/index.html', 'edited, visit $visits');
  expect(await page()).toBe('edited, visit 2');
  dev.type('\x03');
  expect((await dev.ended).status).toBe(130);
  await containersGone(app.root);
  expect(await containersOf(app.root)).toEqual([]);
});

test("WebSockets and large transfers reach a server on the container's loopback", async () => {
  const [, port] = await startEcho(18431).waitFor(ADDRESS);
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  await once(socket, 'open');
  socket.send('ping');
  expect(String((await once(socket, 'message'))[0])).toBe('ping');

  const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
  const payloads = Array.from({ length: 5 }, () => randomBytes(4_000_000));
  const answers = await Promise.all(payloads.map((payload) => echoed(port, payload)));
  expect(answers.map(digest)).toEqual(payloads.map(digest));
  socket.terminate();
});

test('a port that is taken on the host is forwarded from another', async () => {
  const { port: taken } = await occupyPort();
  const [, port] = await startEcho(taken).waitFor(ADDRESS);
  expect(Number(port)).not.toBe(taken);
  expect(String(await echoed(port, 'hello'))).toBe('hello');
});

test('a named port is used as named, or refused', async () => {
  const { server, port } = await occupyPort();
  const refused = await startEcho(8080, '--port', `${port}:8080`).ended;
  expect([refused.status, refused.stderr]).toEqual([125, expect.stringContaining('already in use')]);
  await once(server.close(), 'close');
  await startEcho(8080, '--port', `${port}:8080`).waitFor(/listening/);
  expect(String(await echoed(port, 'hello'))).toBe('hello');
});

test('`ports = []` forwards nothing', async () => {
  const { server, port } = await occupyPort();
  await once(server.close(), 'close');
  const app = project({ 'echo.py': ECHO_SERVER, 'runner.toml': 'defaults = { ports = [], packages = ["python"] }' });
  // Ports are looked for five times a second.
  const running = app.start(['exec', 'sh', '-c', `python echo.py ${port} & sleep 1.5; echo waited; wait`]);
  await running.waitFor(/listening[^]*waited/);
  await expect(echoed(port, 'hello')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});
