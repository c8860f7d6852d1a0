import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { extract, type Header } from 'tar-stream';
import { SandboxError } from './errors.js';
import { listOf } from './lists.js';

export type Bytes = AsyncIterable<Buffer>;

/**
 * Visits an archive's members in turn. An archive that is cut short between two members reads as a whole one, so
 * `required` has the base names of those that it must hold.
 */
export async function forEachEntry(
  archive: Bytes,
  visit: (header: Header, content: Bytes) => Promise<void>,
  required: readonly string[] = [],
): Promise<void> {
  const missing = new Set(required);
  const entries = extract();
  const fed = pipeline(archive, entries as unknown as NodeJS.WritableStream);
  fed.catch(() => undefined);
  for await (const entry of entries) {
    await visit(entry.header, entry as Bytes);
    missing.delete(basename(entry.header.name));
    entry.resume();
  }
  await fed;
  if (missing.size > 0)
    throw new SandboxError(`an archive from the engine was cut short: it lacks ${listOf([...missing])}`);
}
