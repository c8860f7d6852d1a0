import type { Writable } from 'node:stream';
import type { Environment } from './environment.js';
import type { Stopper } from './stopper.js';

export interface Output {
  readonly stdout: Writable;
  readonly stderr: Writable;
}

export interface Command {
  readonly argv: readonly string[];
  readonly directory: string;
  /** Added to the session's own. May hold secrets. */
  readonly variables: Readonly<Record<string, string>>;
  /** Ctrl-C is a key like any other to this command, not a request to end the run. */
  readonly interactive: boolean;
  /** Where its output goes; it then gets no input. Absent, it has runner's own three streams. */
  readonly output?: Output;
}

/** A place where commands run: the host, or one container. */
export interface Session {
  /** Resolves with the exit status (128 + n after signal n), once all output has been passed on. */
  run(command: Command, stopper: Stopper): Promise<number>;
}

export interface Executor {
  /** Environments that need the same surroundings get the same session. */
  open(environment: Environment, stopper: Stopper): Promise<Session>;
  /** Ends every session. */
  close(): Promise<void>;
}
