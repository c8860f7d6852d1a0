import { join } from 'node:path';
import { parse as parseToml } from 'smol-toml';
import type { Caller } from '../system/caller.js';
import { readIfPresent } from '../system/files.js';
import { loadYaml } from '../system/libraries.js';
import { tableOf, type Table } from './folder.js';

/** The lines of a settings file that `isKept` accepts. A lone carriage return ends a line too, as it does for managers. */
export function keepLines(text: string, isKept: (line: string) => boolean): string {
  return text
    .split(/\r\n?|\n/)
    .filter(isKept)
    .join('\n');
}

export function withoutLogin(address: string): string {
  return address.replace(/(?<=^|:\/\/)[^/\s]*@/g, '');
}

export function configHome({ variables, home }: Caller): string {
  return variables.XDG_CONFIG_HOME || join(home, '.config');
}

export const readToml = (path: string): Table => readTable(path, parseToml);

export const readYaml = (path: string): Table =>
  readTable(path, (text) => loadYaml().parse(text, { uniqueKeys: false, merge: true, logLevel: 'error' }));

function readTable(path: string, parse: (text: string) => unknown): Table {
  const text = readIfPresent(path).replace(/^\uFEFF/, '');
  try {
    return text ? tableOf(parse(text)) : {};
  } catch {
    // The manager cannot read that file either, and says so.
    return {};
  }
}

const UNIT_MINUTES: Readonly<Record<string, number>> = { ms: 1 / 60_000, s: 1 / 60, m: 1, h: 60, d: 1440, w: 10_080 };

/** The minutes in a span such as `90`, `3d`, `1 week` or `P1DT12H`. */
export function minutesIn(span = ''): number {
  const parts = [...span.toLowerCase().matchAll(/(\d*\.?\d+) *(ms|[smhdw]?)/g)];
  return parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (UNIT_MINUTES[unit] ?? 1), 0);
}
