import { UsageError, type SourceLocation } from '../system/errors.js';

/** Where a setting came from. Finding its position is costly, so that waits until a message needs it. */
export interface Origin {
  /** Such as `minimal.toml [tasks.dev]` or `--package`. */
  readonly label: string;
  /** Whether the user typed the setting as a flag. */
  readonly typed?: boolean;
  /** Whether the setting is in the user's personal file, and no project has asked for it. */
  readonly isPersonal?: boolean;
  /** Whether the setting is in one of minimal's files, where a package's name means minimal's package. */
  readonly minimal?: boolean;
  /** Whether the value describes the user's terminal, and so says nothing of the task. */
  readonly isOfTerminal?: boolean;
  /** Tells the user of a choice that runner had to make for them. */
  readonly note?: string;
  readonly locate?: () => SourceLocation | undefined;
}

/** A setting's value, with where it came from. */
export interface Sourced<T> {
  readonly value: T;
  readonly origin: Origin;
}

/** A decoded file, with LF line ends. */
export interface SourceFile {
  /** The path to show: relative to the project root, where it is inside. */
  readonly name: string;
  readonly text: string;
  /** Whether the file is a minimal.toml, or one of its profiles. */
  readonly minimal?: boolean;
  readonly isPersonal?: boolean;
}

/** Whether the user chose a setting themselves, so that it needs no approval. */
export function isUsersOwn({ typed, isPersonal }: Origin): boolean {
  return typed === true || isPersonal === true;
}

const linesOf = new WeakMap<SourceFile, readonly string[]>();

export function locationIn(file: SourceFile, line: number, column: number): SourceLocation {
  const lines = linesOf.get(file) ?? file.text.split('\n');
  linesOf.set(file, lines);
  return { file: file.name, line, column, text: lines[line - 1] ?? '' };
}

/**
 * Decodes UTF-8, or UTF-16 with a byte order mark, with any line ends. A legacy code page is refused, since it cannot
 * be guessed.
 */
export function decode(bytes: Buffer, name: string): SourceFile {
  const mark = bytes.subarray(0, 2).toString('hex');
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  const file = { name, text: new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n') };
  const firstInvalid = file.text.search(isValid(bytes, encoding) ? /\0/ : /[\0\uFFFD]/);
  if (firstInvalid === -1) return file;
  const linesBefore = file.text.slice(0, firstInvalid).split('\n');
  throw new UsageError(`${name} is not ${encoding.toUpperCase()} text`, {
    location: locationIn(file, linesBefore.length, (linesBefore.at(-1)?.length ?? 0) + 1),
    hint: 'Save it with the UTF-8 encoding.',
  });
}

function isValid(bytes: Buffer, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
