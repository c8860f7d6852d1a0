import type { Writable } from 'node:stream';
import type { Container, Receiver } from '../../engine/engine.js';
import type { TerminalSize } from '../../system/output.js';
import { wrapperCommand, type WrapperIdentity } from './wrapper-requests.js';

/** The host's end of a wrapper's three streams. */
export interface WrapperStreams {
  readonly input: Writable;
  /** Resolves once the wrapper has gone. */
  readonly closed: Promise<unknown>;
  /** Replaces the earlier receiver, if there was one. */
  receive(receiver: Receiver): void;
  resize(size: TerminalSize, wrapperPid: number): void;
  /** The exit status of the wrapper itself, if known. */
  exitStatus(): Promise<number | undefined>;
  destroy(): void;
}

/** Starts a wrapper as an exec, which any engine can do. */
export async function startAsExec(
  container: Container,
  identity: WrapperIdentity,
  terminal: boolean,
): Promise<WrapperStreams> {
  const exec = await container.exec({ argv: wrapperCommand(identity), input: true, terminal });
  const { connection } = exec;
  return {
    input: connection.input,
    closed: connection.closed,
    receive: (receiver) => connection.receive(receiver),
    resize: (size) => exec.resize(size),
    exitStatus: () => exec.exitStatus(),
    destroy: () => connection.destroy(),
  };
}
