import { locationIn, type SourceFile } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { isTable, type ParsedDocument } from '../common/toml-document.js';
import type { KeyPath } from '../common/toml-positions.js';

const SPACE = /(?:\s|#.*)*/y;
/** `let { profile, .. } = import "minimal.ncl" in`, any number of times, and then the constructor's name. */
const PRELUDE = /let\s[^=]*=\s*import\s*"[^"]*"\s*in\b/y;
const IDENTIFIER = /_*[A-Za-z][\w'-]*/y;
const STRING = /"(?:[^"\\%]|\\["\\nrt%]|%(?!\{))*"/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
const MAX_NESTING = 50;

/** Reads a Nickel file that holds one record of literals. Anything that would need evaluating is an error. */
export function parseNickelRecord(file: SourceFile): ParsedDocument {
  const offsets = new Map<string, number>();
  let offset = 0;

  function positionAt(index: number): { line: number; column: number } {
    const lines = file.text.slice(0, index).split('\n');
    return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
  }

  function take(pattern: RegExp): string | undefined {
    SPACE.lastIndex = offset;
    pattern.lastIndex = offset += SPACE.exec(file.text)?.[0].length ?? 0;
    const text = pattern.exec(file.text)?.[0];
    offset += text?.length ?? 0;
    return text;
  }

  function fail(expected: string): never {
    const { line, column } = positionAt(offset);
    throw new UsageError(`runner reads only literals in ${file.name}, and expected ${expected}`, {
      location: locationIn(file, line, column),
      hint: 'Write the profile as [profiles.NAME] in runner.toml instead.',
    });
  }

  const string = (): string | undefined =>
    take(STRING)
      ?.slice(1, -1)
      .replace(/\\(.)/g, (_, char: string) => ESCAPES[char] ?? char);

  function sequence(closer: RegExp, item: () => void): void {
    while (take(closer) === undefined) {
      item();
      if (take(/,/y) !== undefined) continue;
      if (take(closer) === undefined) fail('a comma or a closing bracket');
      return;
    }
  }

  function field(record: Record<string, unknown>, path: KeyPath): void {
    take(SPACE);
    const start = offset;
    const key = string() ?? take(IDENTIFIER) ?? fail('the name of a field');
    const inner = [...path, key];
    offsets.set(JSON.stringify(inner), start);
    if (take(/\./y) === undefined) {
      if (take(/=/y) === undefined) fail('`=`');
      record[key] = value(inner, record[key]);
    } else field((record[key] = recordOf(record[key], inner)), inner);
  }

  function recordOf(earlier: unknown, path: KeyPath): Record<string, unknown> {
    if (path.length > MAX_NESTING) fail(`values that are nested at most ${MAX_NESTING} deep`);
    return Object.assign(Object.create(null) as Record<string, unknown>, isTable(earlier) ? earlier : {});
  }

  function value(path: KeyPath, earlier?: unknown): unknown {
    const record = recordOf(earlier, path);
    if (take(/\{/y)) {
      sequence(/\}/y, () => field(record, path));
      return record;
    }
    if (!take(/\[/y)) return string() ?? take(/'\w+/y)?.slice(1) ?? fail('a string, a list or a record');
    const items: unknown[] = [];
    sequence(/\]/y, () => items.push(value([...path, items.length])));
    return items;
  }

  while (take(PRELUDE) !== undefined);
  take(IDENTIFIER);
  const root = value([]);
  take(/\|\s*\w+/y);
  if (take(/$/y) === undefined) fail('the end of the file');
  return {
    value: root,
    positions(path) {
      const known = path.map((_, index) => offsets.get(JSON.stringify(path.slice(0, index + 1))));
      return positionAt(known.findLast((start) => start !== undefined) ?? 0);
    },
  };
}
