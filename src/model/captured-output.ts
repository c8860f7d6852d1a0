import { Writable } from 'node:stream';
import type { Output } from './executor.js';

/** Collects a command's output in memory. */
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
