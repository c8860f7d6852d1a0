import { closeSync, openSync, readFileSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { isFile } from './files.js';

/** Of each of the two files. */
const MAX_BYTES = 2 * 1024 * 1024;

/** A background process's output, in two files that take turns, so that the last 2 to 4 MiB of it are kept. */
export class RotatingLog {
  #descriptor: number;
  #size = 0;

  constructor(private readonly folder: string) {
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
