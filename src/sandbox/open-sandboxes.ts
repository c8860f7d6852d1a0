import { EventEmitter, once } from 'node:events';
import { allOrFirstFailure } from '../system/promises.js';
import type { UseSandbox } from './life.js';
import type { SandboxSession } from './session.js';

/** Keeps sandboxes alive until the run ends, for the tasks that come to share them. */
export class OpenSandboxes {
  readonly sessions = new Set<SandboxSession>();
  readonly #lives: Promise<unknown>[] = [];
  readonly #events = new EventEmitter();
  readonly #runEnded = once(this.#events, 'end');

  /** Begins a sandbox's life, and resolves once that has a session to use. An earlier failure is the caller's. */
  open(life: (use: UseSandbox<unknown>) => Promise<unknown>): Promise<SandboxSession> {
    let isOpen = false;
    let onOpen: (session: SandboxSession) => void;
    const opened = new Promise<SandboxSession>((resolve) => (onOpen = resolve));
    const living = life((session) => {
      this.sessions.add(session);
      isOpen = true;
      onOpen(session);
      return this.#runEnded;
    });
    this.#lives.push(
      living.catch((error: unknown) => {
        if (isOpen) throw error;
      }),
    );
    return Promise.race([opened, living.then(() => opened)]);
  }

  /** Ends every life, and then throws the first failure of their ends. */
  close(): Promise<void> {
    this.#events.emit('end');
    return allOrFirstFailure(this.#lives);
  }
}
