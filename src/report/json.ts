import { Writable } from 'node:stream';
import type { Output } from '../model/executor.js';

/** Raised only when a document changes in a way that could break its readers. */
const SCHEMA_VERSION = 1;

export function printJson(document: object): void {
  process.stdout.write(`${JSON.stringify({ schema_version: SCHEMA_VERSION, ...document }, null, 2)}\n`);
}

/** Collects a command's output for a JSON document. */
export class CapturedOutput implements Output {
  readonly #chunks = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  readonly stdout = collectInto(this.#chunks.stdout);
  readonly stderr = collectInto(this.#chunks.stderr);

  text(): { stdout: string; stderr: string } {
    return {
      stdout: Buffer.concat(this.#chunks.stdout).toString(),
      stderr: Buffer.concat(this.#chunks.stderr).toString(),
    };
  }
}

function collectInto(chunks: Buffer[]): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      chunks.push(chunk);
      done();
    },
  });
}
