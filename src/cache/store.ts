import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import type { Entry } from '../model/changes.js';
import { cacheFolder, type Caller } from '../system/caller.js';
import { digestOf, hashOfFile, hashOfText } from '../system/digest.js';
import { codeOf, UsageError } from '../system/errors.js';
import { readIfPresent } from '../system/files.js';
import { writeOwnFile } from '../system/records.js';
import { parseSize } from '../system/values.js';
import type { Definition } from './fingerprint.js';

/** The version of the format is in the name, so that two releases can share a machine. */
const FOLDER = 'tasks-v1';
const DEFAULT_LIMIT = '2g';
/** A folder with no size yet is being filled, or was left by a killed run. */
const ABANDONED_AFTER_MS = 3_600_000;

/** A task's last success. */
export interface Success {
  readonly definition: Definition;
  /** Present if the result may be shared between machines. */
  readonly portable?: Definition;
  readonly heldImages?: string;
  readonly inputs: readonly (readonly [string, string])[];
  readonly outputs: readonly (readonly [string, Entry])[];
  /** What links among the outputs lead to. Those files are compared, but are not the task's to restore. */
  readonly linked?: readonly (readonly [string, string])[];
  readonly memo: readonly (readonly [string, readonly [string, string]])[];
}

/** One task's folder in the cache: `success`, its outputs by their hashes under `files`, and the `size` of it all. */
export class CacheEntry {
  readonly #top: string;
  readonly #folder: string;
  /** The size limit of the whole cache, in bytes. */
  readonly limit: number;

  constructor(caller: Caller, root: string, task: string) {
    const limit = parseSize(caller.variables.RUNNER_CACHE_SIZE || DEFAULT_LIMIT);
    if (limit === undefined) throw new UsageError('RUNNER_CACHE_SIZE must be a size, such as 500m or 10g');
    this.limit = limit;
    this.#top = join(cacheFolder(caller), FOLDER);
    this.#folder = join(this.#top, digestOf([root, task]));
  }

  readonly fileFor = (name: string): string => join(this.#folder, 'files', name);

  read(): Success | 'damaged' | undefined {
    try {
      const [checksum, json = ''] = readFileSync(join(this.#folder, 'success'), 'utf8').split('\n');
      return checksum === hashOfText(json) ? (JSON.parse(json) as Success) : 'damaged';
    } catch (error) {
      return ['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '') ? undefined : 'damaged';
    }
  }

  /** Whether the bytes with this hash are here, and whole. */
  async holds(hash: string): Promise<boolean> {
    return (await hashOfFile(this.fileFor(hash)).catch(() => undefined)) === hash;
  }

  forget(): void {
    rmSync(join(this.#folder, 'success'), { force: true, recursive: true });
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Call before storing files. */
  prepare(): void {
    mkdirSync(this.fileFor(''), { recursive: true, mode: 0o700 });
  }

  /**
   * Records a success. Outputs that alone exceed the cache's limit are dropped: the task can still be skipped while
   * they are intact.
   */
  save(success: Success): void {
    const json = JSON.stringify(success);
    let bytes = readdirSync(this.fileFor('')).reduce((sum, name) => sum + statSync(this.fileFor(name)).size, 0);
    if (bytes + json.length > this.limit) {
      rmSync(this.fileFor(''), { recursive: true });
      this.prepare();
      bytes = 0;
    }
    writeOwnFile(join(this.#folder, 'size'), String(bytes + json.length));
    writeOwnFile(join(this.#folder, 'success'), `${hashOfText(json)}\n${json}`);
    this.#evict();
  }

  markUsed(): void {
    utimesSync(this.#folder, new Date(), new Date());
  }

  /** Removes the folders of other tasks, least recently used first, until the rest fit. */
  #evict(): void {
    const folders = readdirSync(this.#top).map((name) => {
      const path = join(this.#top, name);
      return { path, usedAt: statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0, bytes: sizeOf(path) };
    });
    let total = sizeOf(this.#folder) ?? 0;
    for (const { path, usedAt, bytes } of folders.sort((one, other) => other.usedAt - one.usedAt)) {
      if (path === this.#folder) continue;
      total += bytes ?? 0;
      const shouldEvict = bytes === undefined ? Date.now() - usedAt > ABANDONED_AFTER_MS : total > this.limit;
      if (shouldEvict) rmSync(path, { recursive: true, force: true });
    }
  }
}

function sizeOf(folder: string): number | undefined {
  return Number(readIfPresent(join(folder, 'size'))) || undefined;
}
