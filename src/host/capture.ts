import { execFile } from 'node:child_process';
import { close, constants, mkdtempSync, openSync, rmSync, write } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';
import type { Output } from '../model/executor.js';
import { newMarker, OutputRelay } from '../model/output-relay.js';

export interface CapturePipe {
  /** The end to give to the child. */
  readonly descriptor: number;
  /** Call once the child has exited. Resolves when all that it wrote has reached the sink. */
  drain(): Promise<void>;
}

/** Real pipes for a child's output. Node's own are sockets, on which `echo x > /dev/stderr` fails. */
export async function capturePipes(output: Output): Promise<[CapturePipe, CapturePipe]> {
  const folder = mkdtempSync(join(tmpdir(), 'runner-'));
  try {
    const paths = [join(folder, 'stdout'), join(folder, 'stderr')] as const;
    await promisify(execFile)('mkfifo', paths, { env: {} });
    return [openPipe(paths[0], output.stdout), openPipe(paths[1], output.stderr)];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function openPipe(path: string, sink: Writable): CapturePipe {
  const reader = new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  const descriptor = openSync(path, constants.O_WRONLY);
  const relay = new OutputRelay(sink);
  reader.on('data', (chunk: Buffer) => {
    const room = relay.write(chunk);
    if (!room) return;
    reader.pause();
    void room.then(() => reader.resume());
  });
  reader.on('close', () => relay.end());

  return {
    descriptor,
    async drain() {
      const marker = newMarker();
      const arrived = relay.until(marker);
      // If the child left the pipe non-blocking and full, the marker is refused and the pipe's end has to do.
      write(descriptor, marker, () => close(descriptor));
      await arrived;
    },
  };
}
