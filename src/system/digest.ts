import { createHash, type Hash } from 'node:crypto';
import { createReadStream, readFileSync, statSync } from 'node:fs';

/** A short name for a value, the same wherever it is worked out. */
export function digestOf(value: unknown): string {
  return hashOfText(JSON.stringify(value)).slice(0, 16);
}

/** The SHA-256 of a text. */
export function hashOfText(text: string | Buffer): string {
  return createHash('sha256').update(text).digest('hex');
}

const READ_AT_ONCE = 1024 * 1024;

/** The SHA-256 of a file's bytes. */
export async function hashOfFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  if (statSync(path).size <= READ_AT_ONCE) return hash.update(readFileSync(path)).digest('hex');
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) hash.update(chunk);
  return hash.digest('hex');
}

/** A step of a pipeline that adds all that passes to a hash. */
export function hashing(hash: Hash): (chunks: AsyncIterable<Buffer>) => AsyncIterable<Buffer> {
  return async function* (chunks) {
    for await (const chunk of chunks) {
      hash.update(chunk);
      yield chunk;
    }
  };
}
