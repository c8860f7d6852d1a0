import { spawn, type ChildProcessByStdio } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { ignoringSignals } from '../system/ignored-signals.js';

interface IdleProcess {
  readonly child: ChildProcessByStdio<Writable, Readable, null>;
  readonly killed: Promise<boolean>;
}

/**
 * Tells a signal sent to runner's whole process group, as by Ctrl-C, from one sent to runner alone.
 *
 * Tasks share the group so that they can use the terminal. Forwarding every signal would give them Ctrl-C twice, and
 * Node does not say who sent one. So an idle `cat` stands in the group: if it still echoes, the group was not hit.
 */
export class GroupSignalDetector {
  #idle = startIdleProcess();

  async groupWasSignalled(): Promise<boolean> {
    const idle = this.#idle;
    const echoed = new Promise<boolean>((resolve) => idle.child.stdout.once('data', () => resolve(false)));
    idle.child.stdin.write('.');
    const signalled = await Promise.race([echoed, idle.killed]);
    if (signalled && this.#idle === idle) this.#idle = startIdleProcess();
    return signalled;
  }

  close(): void {
    this.#idle.child.stdin.end();
  }
}

function startIdleProcess(): IdleProcess {
  // A signal that runner ignores must not end it, or the next one would be taken for the group's.
  const [program = '', ...args] = ignoringSignals(['cat'], {});
  const child = spawn(program, args, { cwd: '/', env: {}, stdio: ['pipe', 'pipe', 'ignore'] });
  child.stdin.on('error', () => undefined);
  const killed = new Promise<boolean>((resolve) => {
    child.on('exit', (_, signal) => resolve(signal !== null));
    child.on('error', () => resolve(false));
  });
  return { child, killed };
}
