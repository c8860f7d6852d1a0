import type { Origin } from '../model/source.js';

export type Table = Readonly<Record<string, unknown>>;

/** A folder whose manifests are read for detection. A missing file reads as empty, and a broken one is an error. */
export interface Folder {
  readonly path: string;
  at(path: string): Folder;
  /** This folder and those above it, up to the repository's root. */
  upwards(): Folder[];
  has(name: string): boolean;
  first(...names: string[]): string | undefined;
  entries(): string[];
  /** The absolute paths of the named files that exist. */
  files(...names: string[]): string[];
  text(name: string): string;
  /** Reads a file that is only searched, such as a lock file or makefile, which may be large or in any encoding. */
  rawText(name: string): string;
  /** Whether a file's `rawText` has a match. Each package of a workspace asks the same of its lock file. */
  mentions(name: string, pattern: RegExp): boolean;
  json(name: string): Table;
  /** JSON that may have comments and trailing commas. */
  jsonc(name: string): Table;
  toml(name: string): Table;
  yaml(name: string): Table;
  /** The origin of a value that was detected from a file, pointing at the first occurrence of `word` there. */
  origin(name: string, word?: string): Origin;
  /** Works something out from the folder's files only once. `key` has to name all else that it depends on. */
  remember<T>(key: string, work: () => T): T;
}

// A manifest belongs to another tool, so a field of an unexpected type is not ours to judge, and counts as absent.

const isTable = (value: unknown): value is Table => Object.prototype.toString.call(value) === '[object Object]';

export function valueAt(value: unknown, ...keys: string[]): unknown {
  return keys.reduce((found, key) => (isTable(found) && Object.hasOwn(found, key) ? found[key] : undefined), value);
}

export function tableOf(value: unknown, ...keys: string[]): Table {
  const found = valueAt(value, ...keys);
  return isTable(found) ? found : {};
}

export function textOf(value: unknown, ...keys: string[]): string | undefined {
  const found = valueAt(value, ...keys);
  return (typeof found === 'string' && found.trim()) || undefined;
}

export function textsOf(value: unknown, ...keys: string[]): string[] {
  const found = valueAt(value, ...keys);
  return Array.isArray(found) ? found.filter((item) => typeof item === 'string') : [];
}

export function pickKeys(table: unknown, keys: RegExp): Table {
  return Object.fromEntries(Object.entries(table ?? {}).filter(([key]) => keys.test(key)));
}
