import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import ptyProgram from '../../../container/pty.pl?raw';
import pipesScript from '../../../container/wrapper-pipes.sh?raw';
import type { StreamName } from '../../engine/engine.js';
import { monotonicTime } from '../../system/clock.js';
import { SandboxError } from '../../system/errors.js';
import { withTimeout } from '../../system/promises.js';
import { withoutComments } from '../../system/shell-quoting.js';
import type { WrapperStreams } from './exec-streams.js';
import type { Supervisor } from './supervisor.js';
import { wrapperCommand, type WrapperIdentity } from './wrapper-requests.js';

const { O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_RDWR } = constants;
/** How much quiet ends a killed wrapper's output, when something else keeps the pipes open. */
const LAST_OUTPUT_MS = 2_000;

/**
 * A faster path than an exec: the supervisor starts a wrapper on three named pipes, which runner opens through /proc.
 * That takes a tenth of the time, and the data bypasses the engine.
 *
 * Fails unless the container runs on this kernel, is visible to runner, and has GNU's `env`; for a `terminal`, also Perl. `hostPid` is the host's
 * pid for the container's first process.
 */
export async function startOnProcPipes(
  supervisor: Supervisor,
  identity: WrapperIdentity,
  hostPid: number,
  terminal: boolean,
): Promise<WrapperStreams> {
  const paths = ['in', 'out', 'err'].map((name) => `/dev/shm/${identity.id}.${name}`);
  await supervisor.call(pipesScript, 'make_pipes', identity.id);
  const descriptors = paths.flatMap(
    (path, index) => openPipe(`/proc/${hostPid}/root${path}`, index === 0 ? O_RDWR : O_RDONLY) ?? [],
  );
  if (descriptors.length < paths.length) {
    descriptors.forEach((descriptor) => closeSync(descriptor));
    await supervisor.call(pipesScript, 'remove_pipes', identity.id);
    throw new SandboxError('the container cannot be reached through /proc');
  }

  const sockets = descriptors.map((fd, index) =>
    new Socket({ fd, readable: index > 0, writable: index === 0 }).on('error', () => undefined),
  );
  const [stdin, stdout, stderr] = sockets as [Socket, Socket, Socket];
  const outputs = Object.entries({ stdout, stderr }) as [StreamName, Socket][];
  const ended = Promise.all(outputs.map(([, socket]) => new Promise((closed) => socket.once('close', closed))));
  let lastArrival = 0;
  async function lastOutput(): Promise<void> {
    const isBusy = (): boolean =>
      monotonicTime() - lastArrival < LAST_OUTPUT_MS || outputs.some(([, socket]) => socket.isPaused());
    while (!(await withTimeout(LAST_OUTPUT_MS, ended)) && isBusy());
  }
  const gone = supervisor.nextReport(identity.id, 'gone');
  const command = [...(terminal ? ['perl', '-e', withoutComments(ptyProgram), '--'] : []), ...wrapperCommand(identity)];
  supervisor.call(pipesScript, 'start_on_pipes', identity.id, ...command).catch(() => undefined);
  return {
    // A pipe has no half-close: its reader sees the end when it is closed.
    input: stdin.once('finish', () => stdin.destroy()),
    closed: supervisor.race(gone.then(lastOutput)).catch(() => undefined),
    receive(receiver) {
      for (const [name, socket] of outputs) {
        socket.removeAllListeners('data').on('data', (bytes: Buffer) => {
          lastArrival = monotonicTime();
          const room = receiver(name, bytes);
          if (room) socket.pause();
          void room?.then(() => socket.resume());
        });
      }
    },
    resize: ({ rows, columns }, wrapperPid) =>
      void supervisor.ask('resize_terminal', wrapperPid, rows, columns).catch(() => undefined),
    exitStatus: () => gone,
    destroy: () => sockets.forEach((socket) => socket.destroy()),
  };
}

/** The image decides what is at the path, so nothing but a pipe is taken, and no link is followed. */
function openPipe(path: string, mode: number): number | undefined {
  try {
    const descriptor = openSync(path, mode | O_NONBLOCK | O_NOFOLLOW);
    if (fstatSync(descriptor).isFIFO()) return descriptor;
    closeSync(descriptor);
  } catch {
    // The container is elsewhere, or is not ours to look into.
  }
  return undefined;
}
