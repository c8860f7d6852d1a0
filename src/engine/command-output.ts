import { PassThrough, type Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { SandboxError } from '../system/errors.js';
import { OutputTail } from '../system/output.js';
import type { Container, Exec } from './engine.js';

const ERROR_TAIL_BYTES = 2048;
const SETTLE_MS = 500;

export interface StreamedCommand {
  readonly argv: readonly string[];
  /** What the command is to do, for an error. */
  readonly action: string;
  readonly input?: Readable;
  /** Is given what a successful command wrote to standard error, if anything. */
  readonly onWarning?: (text: string) => void;
}

/** A command's output. It ends with an error unless the command is known to have succeeded. */
export async function* outputOf(
  container: Pick<Container, 'exec'>,
  { argv, action, input, onWarning }: StreamedCommand,
): AsyncGenerator<Buffer> {
  const exec = await container.exec({ argv, input: input !== undefined });
  const { connection } = exec;
  const [output, errors] = [new PassThrough(), new OutputTail(ERROR_TAIL_BYTES)];
  connection.receive((stream, bytes) => {
    if (stream === 'stdout') return new Promise((taken) => output.write(bytes, () => taken()));
    errors.add(bytes);
    return undefined;
  });
  void connection.closed.then(() => output.end());
  input?.once('error', (error) => connection.input.destroyed || output.destroy(error));
  // A command that stops reading says why with its status.
  if (input) pipeline(input, connection.input).catch(() => undefined);
  try {
    yield* output as AsyncIterable<Buffer>;
    const [status, said] = [await settledStatus(exec), errors.text(String).trim()];
    if (status !== 0)
      throw new SandboxError(
        `cannot ${action}: ${said || connection.failure || (status === undefined ? 'the connection was lost' : `it ended with status ${status}`)}`,
      );
    if (said !== '') onWarning?.(said);
  } finally {
    connection.destroy();
  }
}

/** An engine may learn a command's status a moment after its streams have ended. */
async function settledStatus(exec: Exec): Promise<number | undefined> {
  const status = await exec.exitStatus();
  return status !== undefined || exec.connection.failure ? status : delay(SETTLE_MS).then(() => exec.exitStatus());
}
