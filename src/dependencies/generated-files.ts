import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { signatureOf, type Entry } from '../model/changes.js';
import type { Listing } from '../model/workspace-files.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { withProjectLock } from '../system/project-writes.js';
import { keepRecord, readRecord } from '../system/records.js';
import { entryAt, fileAbove } from '../workspace/entries.js';
import { additions } from '../workspace/host-files.js';
import { writeChanges } from '../workspace/write.js';

const FORMAT = 1;
const recordSchema = z.object({ version: z.literal(FORMAT), files: z.array(z.tuple([z.string(), z.string()])) });

/**
 * The ignored files that a project's install scripts make, such as `.nuxt` or a compiled addon, in the mounted project.
 * runner keeps a record of those that it has written, and replaces no others.
 */
export class GeneratedFiles {
  readonly #file: string;

  /** `key` tells apart the installs that share a top. */
  constructor(
    caller: Caller,
    private readonly top: string,
    key: unknown,
  ) {
    this.#file = join(stateFolder(caller), 'generated', `${digestOf([top, key])}.json`);
  }

  /**
   * Whether files were generated and all have since gone, as after `git clean`, which on the host removes node_modules
   * too.
   */
  areGone(): boolean {
    const paths = [...this.#read().keys()];
    return paths.length > 0 && !paths.some((path) => this.#exists(path));
  }

  /**
   * Writes the generated files to the project. Resolves with the paths skipped because the user has something else
   * there.
   */
  write(generated: Listing, fileFor: (hash: string) => string): Promise<string[]> {
    return withProjectLock(this.top, () => this.#write(generated, fileFor));
  }

  async #write(generated: Listing, fileFor: (hash: string) => string): Promise<string[]> {
    const earlier = this.#read();
    const [fresh, ours] = [new Map<string, Entry>(), new Map<string, string>()];
    const kept = new Set<string>();
    const ourFolders = new Set([...earlier.keys()].map(nodeModulesOf));
    for (const [path, entry] of generated) {
      // One install's files must not be mixed into another's.
      const folder = nodeModulesOf(path);
      const obstacle =
        folder !== undefined && !ourFolders.has(folder) && this.#exists(folder) ? folder : fileAbove(this.top, path);
      const present = obstacle === undefined ? await entryAt(this.top, path) : undefined;
      const isOurs = obstacle === undefined && (!present || signatureOf(present) === earlier.get(path));
      if (isOurs) {
        fresh.set(path, entry);
        ours.set(path, signatureOf(entry));
      } else if (!present || signatureOf(present) !== signatureOf(entry)) kept.add(obstacle ?? path);
    }
    if (ours.size > 0 || earlier.size > 0) keepRecord(this.#file, { version: FORMAT, files: [...ours] });
    writeChanges(this.top, additions(fresh), fileFor);
    return [...kept];
  }

  #exists(path: string): boolean {
    return (
      fileAbove(this.top, path) === undefined &&
      lstatSync(join(this.top, path), { throwIfNoEntry: false }) !== undefined
    );
  }

  /** A missing or damaged record only means that nothing is replaced. */
  #read(): Map<string, string> {
    return new Map(readRecord(this.#file, recordSchema)?.files);
  }
}

function nodeModulesOf(path: string): string | undefined {
  return /^(.*?\/)?node_modules(?=\/)/s.exec(path)?.[0];
}
