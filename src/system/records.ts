import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type * as z from 'zod/mini';
import { codeOf, messageOf, SandboxError } from './errors.js';
import { readIfPresent } from './files.js';
import { replaceAtomically } from './replace.js';

const REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'it is read-only',
  ENOSPC: 'its disk is full',
  EDQUOT: 'your quota there is used up',
  ENOTDIR: 'a file stands where a folder should be',
  EEXIST: 'a file stands where a folder should be',
};

/** Reads a JSON file that runner can do without. Returns undefined if it is missing, damaged or of another version. */
export function readRecord<T>(path: string, schema: z.ZodMiniType<T>): T | undefined {
  try {
    return schema.parse(JSON.parse(readIfPresent(path)));
  } catch {
    return undefined;
  }
}

/**
 * Replaces a file of runner's own, whole or not at all, even when the disk fills up half way. With `flush`, the file
 * also outlasts a power cut.
 */
export function writeOwnFile(path: string, text: string, { flush = false } = {}): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  replaceAtomically(path, (temporary) => writeFileSync(temporary, text, { flag: 'wx', mode: 0o600, flush }));
}

export function writeRecord(path: string, record: unknown): void {
  writeOwnFile(path, JSON.stringify(record));
}

/**
 * Writes a JSON file that runner can do without. Returns false on failure, which is no error: a CI user often has no
 * home, and no later run that would read the file.
 */
export function keepRecord(path: string, record: unknown): boolean {
  try {
    writeRecord(path, record);
    return true;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return false;
  }
}

/** The error for essential data that runner has failed to write to its state folder. */
export function stateFolderError(folder: string, what: string, error: unknown): SandboxError {
  return new SandboxError(`cannot keep ${what} in ${folder}: ${REASONS[codeOf(error) ?? ''] ?? messageOf(error)}`, {
    hint: 'Make that folder writable and leave room in it, or set XDG_STATE_HOME to another.',
    cause: error,
  });
}
