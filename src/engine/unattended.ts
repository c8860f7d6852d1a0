import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';

export interface PlainRequest {
  readonly method: 'POST' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly type?: string;
  readonly body?: Buffer;
}

/**
 * Has the engine carry out requests one after another, with nobody waiting for them.
 *
 * An engine gives up on a request whose client has hung up. So the connection is handed to a shell, which sends them
 * all, and ends when the last has been answered. `scratch` is a path for a file that is gone again at once.
 */
export async function sendUnattended(
  socketPath: string,
  requests: readonly PlainRequest[],
  scratch: string,
): Promise<void> {
  const bytes = requests.flatMap(({ method, path, type, body = Buffer.alloc(0) }, index) => {
    const headers = [
      'Host: docker',
      `Content-Length: ${body.length}`,
      type && `Content-Type: ${type}`,
      index === requests.length - 1 && 'Connection: close',
    ];
    return [Buffer.from(`${method} ${path} HTTP/1.1\r\n${headers.filter(Boolean).join('\r\n')}\r\n\r\n`), body];
  });
  const socket = connect(socketPath).pause();
  await once(socket, 'connect');
  try {
    writeFileSync(scratch, Buffer.concat(bytes), { mode: 0o600 });
    const descriptor = openSync(scratch, 'r');
    const stdio = [socket, 'ignore', 'ignore', descriptor] as const;
    spawn('/bin/sh', ['-c', 'cat >&0 <&3; exec cat'], {
      cwd: '/',
      env: { PATH: process.env.PATH },
      detached: true,
      stdio: [...stdio],
    })
      .on('error', () => undefined)
      .unref();
    closeSync(descriptor);
  } finally {
    rmSync(scratch, { force: true });
    socket.destroy();
  }
}
