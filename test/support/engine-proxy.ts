import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './project';

const socketPath = process.env.DOCKER_HOST?.replace('unix://', '') ?? '/var/run/docker.sock';

/**
 * The real engine behind a socket of our own, for faults and versions that it will not produce.
 * `intercept` gets each request, with its `body`, and may change its `url`. If it returns anything, it has dealt with it.
 */
export async function engineProxy(intercept = (): unknown => undefined) {
  const [requests, sockets] = [[], new Set()];
  let hung = false;
  const server = createServer({ maxHeaderSize: 1024 ** 2 }, async (incoming, response) => {
    const seen = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      body: await buffer(incoming).catch(() => ''),
    };
    requests.push({ ...seen });
    // An engine takes the requests of one connection in turn, and Node's server does not.
    if (!response.socket) await once(response, 'socket');
    if (hung || intercept(seen, response)) return;
    const onward = request({ socketPath, path: seen.url, method: seen.method, headers: seen.headers, agent: false });
    onward.on('response', (answer) =>
      answer.pipe(
        response.writeHead(answer.statusCode, {
          ...answer.headers,
          connection: seen.headers.connection ?? 'keep-alive',
        }),
      ),
    );
    onward.on('error', () => response.destroy()).end(seen.body);
    response.on('close', () => onward.destroy());
  });
  server.on('upgrade', ({ method, url, headers }, client, head) => {
    const seen = { method, url, headers, body: head };
    requests.push({ ...seen });
    if (hung || intercept(seen)) return;
    const engine = connect({ path: socketPath, allowHalfOpen: true });
    sockets.add(engine.on('error', () => client.destroy()));
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    engine.write(`${method} ${seen.url} HTTP/1.1\r\n${lines.join('')}\r\n${head}`);
    client
      .on('close', () => engine.destroy())
      .pipe(engine)
      .pipe(client);
  });
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)));
  const path = join(scratchFolder(), 'engine.sock');
  await once(server.listen(path), 'listening');

  function die() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  function hang() {
    hung = true;
    for (const socket of sockets) socket.unpipe();
  }
  onTestFinished(die);
  return { path, requests, die, hang, env: { DOCKER_HOST: `unix://${path}`, RUNNER_SPARE: '0' } };
}

export function answer(response, status, body, headers = {}) {
  return response
    .writeHead(status, { 'Content-Type': 'application/json', ...headers })
    .end(`${JSON.stringify(body)}\n`);
}
