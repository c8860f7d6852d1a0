// The syntax of `.env` files, as Compose reads them.

import type { SourceFile } from '../../model/source.js';
import { UsageError, type SourceLocation } from '../../system/errors.js';

export interface DotenvEntry {
  readonly name: string;
  /** The value, ready for `interpolate`. Undefined for a bare name, which inherits. */
  readonly template?: string;
  /** The template without a comment that Compose alone takes for part of it: one after a tab, or after `NAME= `. */
  readonly uncommented?: string;
  readonly location: SourceLocation;
}

type Templates = Pick<DotenvEntry, 'template' | 'uncommented'>;

export const MAX_CHARACTERS = 1_000_000;

const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  $: '$$',
  '"': '"',
  '\\': '\\',
};

export function parseDotenv(file: SourceFile): DotenvEntry[] {
  checkSize(file);
  const entries: DotenvEntry[] = [];
  let position = 0;
  let line = 1;

  function take(pattern: RegExp): string | undefined {
    pattern.lastIndex = position;
    const taken = pattern.exec(file.text)?.[0];
    position += taken?.length ?? 0;
    if (taken?.includes('\n')) line += taken.split('\n').length - 1;
    return taken;
  }

  function takeValue(name: string, location: SourceLocation): Templates {
    const quote = take(/[^\S\n]*["']/y)?.at(-1);
    if (quote === undefined) return unquoted(take(/[^\n]*/y) ?? '');
    let text = '';
    while (take(quote === '"' ? /"/y : /'/y) === undefined) {
      const piece = take(/[^\\"']+|\\?[^]/y);
      if (piece === undefined)
        throw new UsageError(`the value of ${name} has a ${quote} that is never closed`, { location });
      text += piece === `\\${quote}` ? quote : piece;
    }
    return { template: quote === '"' ? unescape(text) : literal(text) };
  }

  for (take(/\s*/y); position < file.text.length; take(/\s*/y)) {
    if (take(/#[^\n]*/y) !== undefined) continue;
    take(/export[^\S\n]+/y);
    const name = take(/[\p{L}\p{N}_.[\]-]+/uy);
    take(/[^\S\n]*/y);
    const hasValue = take(/[=:]/y) !== undefined;
    if (name === undefined || (!hasValue && take(/(?=\n|$)/y) === undefined)) throw notAnEntry(file, line);
    const location = placeOf(file, line, name);
    entries.push({ name, location, ...(hasValue && takeValue(name, location)) });
  }
  return entries;
}

/** Compose's `format: raw`, which is that of `docker run --env-file`: quotes and dollar signs are plain text. */
export function parseRawDotenv(file: SourceFile): DotenvEntry[] {
  checkSize(file);
  return file.text.split('\n').flatMap((line, index) => {
    if (/^\s*(#|$)/.test(line)) return [];
    const [, name, value] = /^\s*([^\s=]+)(?:=(.*))?$/s.exec(line) ?? [];
    if (name === undefined) throw notAnEntry(file, index + 1);
    return { name, template: value && literal(value), location: placeOf(file, index + 1, name) };
  });
}

function checkSize(file: SourceFile): void {
  if (file.text.length > MAX_CHARACTERS)
    throw new UsageError(`${file.name} has more than ${MAX_CHARACTERS} characters`, { location: placeOf(file, 1) });
}

/** These files hold secrets, and messages end up in logs. So a place shows a variable's name, but never its value. */
function placeOf(file: SourceFile, line: number, name?: string): SourceLocation {
  return { file: file.name, line, column: 1, text: name === undefined ? '…' : `${name}=…` };
}

function notAnEntry(file: SourceFile, line: number): UsageError {
  return new UsageError(`this line of ${file.name} is not of the form NAME=value`, {
    location: placeOf(file, line),
    hint: 'A name has no spaces, a comment starts with #, and a value of several lines needs quotes.',
  });
}

function unquoted(rest: string): Templates {
  const template = rest.trimStart().split(' #', 1)[0]?.trimEnd();
  const uncommented = rest.split(/\s#/, 1)[0]?.trim();
  return uncommented === template ? { template } : { template, uncommented };
}

function literal(text: string): string {
  return text.split('$').join('$$');
}

function unescape(text: string): string {
  return text.replace(/\\(?:0([0-3][0-7]{2})|(.))/g, (whole, octal: string | undefined, letter: string) =>
    octal === undefined ? (ESCAPES[letter] ?? whole) : String.fromCharCode(parseInt(octal, 8)),
  );
}
