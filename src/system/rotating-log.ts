import { closeSync, openSync, readFileSync, renameSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { isFile, statsOf } from './files.js';

/** Of each of the two files. */
const MAX_BYTES = 2 * 1024 * 1024;

/** A background process's output, in two files that take turns, so that the last 2 to 4 MiB of it are kept. */
export class RotatingLog {
  #descriptor: number;
  #size = 0;

  constructor(private readonly folder: string) {
    rmSync(join(folder, 'log.old'), { force: true });
    this.#descriptor = openSync(join(folder, 'log'), 'w', 0o600);
  }

  append(bytes: Buffer): void {
    try {
      if (this.#size >= MAX_BYTES) this.#rotate();
      this.#size += writeSync(this.#descriptor, bytes);
    } catch {
      // A full disk costs the log, and must not cost the task.
    }
  }

  #rotate(): void {
    renameSync(join(this.folder, 'log'), join(this.folder, 'log.old'));
    const next = openSync(join(this.folder, 'log'), 'w', 0o600);
    closeSync(this.#descriptor);
    [this.#descriptor, this.#size] = [next, 0];
  }
}

/** What is kept of the log in a folder, in order. */
export function readLog(folder: string): Buffer[] {
  return ['log.old', 'log']
    .map((name) => join(folder, name))
    .flatMap((path) => (isFile(path) ? [readFileSync(path)] : []));
}

/** Reads a log that another process is writing, each part once. */
export class LogReader {
  /** How much has been read of each file, by its inode, which it keeps when it is renamed. */
  #read = new Map<number, number>();

  constructor(private readonly folder: string) {}

  read(): Buffer {
    const earlier = this.#read;
    this.#read = new Map();
    const parts = ['log.old', 'log'].flatMap((name) => {
      const path = join(this.folder, name);
      const found = statsOf(path);
      if (!found) return [];
      const offset = earlier.get(found.ino) ?? 0;
      const bytes = found.size === offset ? undefined : readFileSync(path);
      this.#read.set(found.ino, bytes?.length ?? offset);
      return bytes?.subarray(bytes.length < offset ? 0 : offset) ?? [];
    });
    return Buffer.concat(parts);
  }
}
