import { lstatSync } from 'node:fs';
import { basename, join } from 'node:path';
import * as z from 'zod/mini';
import { signatureOf, type Entry } from '../model/changes.js';
import type { Environment } from '../model/environment.js';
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

/** A generated file's path from the top, and the signature of what runner wrote there. */
export type Written = [path: string, signature: string];

interface Outcome {
  readonly written: Written[];
  readonly skipped: string[];
}

/**
 * The ignored files that a project's install scripts make, such as `.nuxt` or a compiled addon, in the mounted project.
 * runner keeps a record of those that it has written, and replaces no others.
 */
export class GeneratedFiles {
  readonly #file: string;
  private readonly top: string;

  constructor(caller: Caller, { top, dependencies }: Environment) {
    const key = [dependencies?.installations.map(({ directory }) => directory), dependencies?.command];
    this.top = top;
    this.#file = join(stateFolder(caller), 'generated', `${digestOf([top, key])}.json`);
  }

  /** Whether each of these files is there, and no other install has written it since. */
  areWritten(files: readonly Written[]): boolean {
    const recorded = files.length > 0 ? this.#read() : undefined;
    return files.every(([path, signature]) => recorded?.get(path) === signature && this.#exists(path));
  }

  /** The paths of the generated files that are still as runner wrote them, but for those in `except`. */
  async unchanged(except?: ReadonlySet<string>): Promise<Set<string>> {
    const paths = new Set<string>();
    for (const [path, signature] of this.#read()) {
      const present = except?.has(path) ? undefined : await entryAt(this.top, path);
      if (present && signatureOf(present) === signature) paths.add(path);
    }
    return paths;
  }

  /**
   * The paths that scripts are to make anew. One that something else has rewritten is among them, since it is runner's
   * again if scripts make the same. A .env that the user has filled in is an input instead.
   */
  async toRemake(): Promise<Set<string>> {
    const unchanged = await this.unchanged();
    return new Set(
      [...this.#read().keys()].filter((path) => unchanged.has(path) || !basename(path).startsWith('.env')),
    );
  }

  /**
   * Writes the generated files to the project, and removes earlier ones that are neither among them nor `staying`.
   * `skipped` are the paths at which the user has something else.
   */
  write(generated: Listing, fileFor: (hash: string) => string, staying: readonly Written[]): Promise<Outcome> {
    return withProjectLock(this.top, () => this.#write(generated, fileFor, staying));
  }

  async #write(generated: Listing, fileFor: (hash: string) => string, staying: readonly Written[]): Promise<Outcome> {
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
      const known = earlier.has(path) ? [earlier.get(path), signatureOf(entry)] : [];
      const isOurs = obstacle === undefined && (!present || known.includes(signatureOf(present)));
      if (isOurs) {
        fresh.set(path, entry);
        ours.set(path, signatureOf(entry));
      } else if (!present || signatureOf(present) !== signatureOf(entry)) kept.add(obstacle ?? path);
    }
    const all = new Map([...[...earlier].filter(([path]) => kept.has(path)), ...staying, ...ours]);
    const outdated = [...(await this.unchanged())].filter((path) => !all.has(path) && !generated.has(path));
    writeChanges(
      this.top,
      outdated.sort().map((path) => ({ path })),
      fileFor,
    );
    if (all.size > 0 || earlier.size > 0) keepRecord(this.#file, { version: FORMAT, files: [...all] });
    writeChanges(this.top, additions(fresh), fileFor);
    return { written: [...ours], skipped: [...kept] };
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

/** What earlier installs have generated in the project. A copy that has an install of its own is better off without. */
export async function generatedPaths(caller: Caller, environment: Environment): Promise<string[]> {
  const paths = environment.dependencies ? await new GeneratedFiles(caller, environment).unchanged() : [];
  return [...paths].map((path) => join(environment.top, path));
}

function nodeModulesOf(path: string): string | undefined {
  return /^(.*?\/)?node_modules(?=\/)/s.exec(path)?.[0];
}
