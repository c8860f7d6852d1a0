import { existsSync, lstatSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { Span } from '../ecosystems/version-files.js';
import type { Origin } from '../model/source.js';
import { isWithin } from '../system/paths.js';
import { ReleaseError } from './error.js';

/** A project file's current contents. Encoding `text` gives back the same bytes, whatever the file's encoding. */
export interface ProjectFile {
  /** The path relative to the root, with links resolved. */
  readonly name: string;
  readonly text: string;
  encode(text: string): Buffer;
}

export interface Edit {
  readonly name: string;
  /** The contents before the edit. Undefined for a new file. */
  readonly before?: Buffer;
  readonly after: Buffer;
}

/**
 * Reads a file that a release may edit. Returns undefined if there is no such file, and throws for a dangling link or a
 * path that leads out of the root or into .git.
 */
export function readProjectFile(root: string, written: string, origin?: Origin): ProjectFile | undefined {
  const path = resolve(root, written);
  const exists = existsSync(path);
  const dangling = !exists && lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  const [realRoot, real] = exists ? [realpathSync(root), realpathSync(path)] : [root, path];
  if (dangling || !isWithin(realRoot, real) || isWithin(`${realRoot}/.git`, real)) {
    const problem = dangling ? 'is a link to nothing' : 'escapes the project root';
    throw new ReleaseError(`${written} ${problem}, so a release may not change it`, { location: origin?.locate?.() });
  }
  if (!exists || !statSync(real).isFile()) return undefined;

  const bytes = readFileSync(real);
  const isUtf8 = Buffer.from(bytes.toString()).equals(bytes);
  const encoding = bytes.subarray(0, 2).toString('hex') === 'fffe' ? 'utf16le' : isUtf8 ? 'utf8' : 'latin1';
  const whole = bytes.toString(encoding);
  const mark = whole.startsWith('\uFEFF') ? '\uFEFF' : '';
  return {
    name: relative(realRoot, real),
    text: whole.slice(mark.length),
    encode: (text) => Buffer.from(mark + text, encoding),
  };
}

export function editOf(file: ProjectFile, text: string): Edit {
  return { name: file.name, before: file.encode(file.text), after: file.encode(text) };
}

export function replaceSpans(text: string, spans: readonly Span[], replacement: string): string {
  const lastFirst = spans.toSorted((one, other) => other.start - one.start);
  return lastFirst.reduce((result, { start, end }) => result.slice(0, start) + replacement + result.slice(end), text);
}
