import { createReadStream, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pack } from 'tar-stream';
import type { Entry } from '../model/changes.js';
import type { Listing } from '../model/workspace-files.js';
import type { Account } from '../system/caller.js';
import { isSafePath } from '../system/paths.js';
import { ownedBy } from '../system/tar-headers.js';

/** An entry whose bytes, if it is a file, are somewhere on the host. */
export interface StoredEntry {
  readonly entry: Entry;
  readonly file?: string;
  /** Undefined for the time at which it is sent. */
  readonly time?: Date;
}

/** `fileFor` says where the bytes with a hash are. */
export function storedEntries(
  listing: Listing,
  fileFor: (hash: string) => string,
  time?: Date,
): Map<string, StoredEntry> {
  const safe = [...listing].filter(([path]) => isSafePath(path));
  return new Map(
    safe.map(([path, entry]) => [path, { entry, time, file: entry.type === 'file' ? fileFor(entry.hash) : undefined }]),
  );
}

/** An archive of the entries, each folder before what it holds, with names that start at `under`. */
export function packEntries(entries: ReadonlyMap<string, StoredEntry>, owner: Account, under = '/'): Readable {
  const archive = pack();
  async function fill(): Promise<void> {
    for (const [path, { entry, file = '', time }] of [...entries].sort(([one], [other]) => (one < other ? -1 : 1))) {
      const header = { name: join(under, path).slice(1), mtime: time, ...ownedBy(owner) };
      if (entry.type === 'symlink') archive.entry({ ...header, type: 'symlink', linkname: entry.target });
      else if (entry.type === 'directory') archive.entry({ ...header, type: 'directory', mode: entry.mode });
      else {
        const content = archive.entry({ ...header, mode: entry.mode, size: statSync(file).size });
        await pipeline(createReadStream(file), content as unknown as NodeJS.WritableStream);
      }
    }
    archive.finalize();
  }
  fill().catch((error: unknown) => archive.destroy(error as Error));
  return Readable.from(archive, { objectMode: false });
}
