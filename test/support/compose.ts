import { relative, resolve } from 'node:path';
import type { ComposeInputs } from '../../src/formats/compose/model';
import { readCompose } from '../../src/formats/compose/read';
import { decode } from '../../src/model/source';
import { UsageError } from '../../src/system/errors';

/** Stands for a file that may not be read. */
export const REFUSED = Symbol('refused');

type Files = Record<string, string | Buffer | typeof REFUSED>;

/** A project in /repo/app that exists only in memory. */
export function inputsOf(files: Files, callerVariables = {}, others: Partial<ComposeInputs> = {}): ComposeInputs {
  const start = '/repo/app';
  const byPath = new Map(Object.entries(files).map(([name, content]) => [resolve(start, name), content]));
  return {
    start,
    top: '/repo',
    home: '/home/me',
    callerVariables,
    exists: (path) => byPath.has(path),
    read(path) {
      const content = byPath.get(path);
      if (content === REFUSED) throw new UsageError(`${path} is hidden`);
      return content === undefined ? undefined : decode(Buffer.from(content), relative(start, path));
    },
    ...others,
  };
}

export function servicesOf(files: Files, callerVariables = {}) {
  return Object.fromEntries(readCompose(inputsOf(files, callerVariables)).services);
}

/** The service `db`, whose keys start on line 4 of compose.yaml. */
export function serviceWith(keys: string, files: Files = {}, callerVariables = {}) {
  const text = `services:\n  db:\n    image: postgres\n${keys.replace(/^/gm, '    ')}\nvolumes: { data: }\n`;
  return servicesOf({ 'compose.yaml': text, ...files }, callerVariables).db;
}

export const placed = ({ location, message }) => `${location?.file}:${location?.line}: ${message}`;

/** What some reading throws, with its place. */
export function faultOf(read: () => unknown): string {
  try {
    read();
  } catch (error) {
    if (error instanceof UsageError) return placed(error);
    throw error;
  }
  return 'nothing was thrown';
}
