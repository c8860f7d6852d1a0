import { parse, TomlError } from 'smol-toml';
import type * as z from 'zod/mini';
import { locationIn, type Origin, type SourceFile } from '../../model/source.js';
import { UsageError, type Diagnostic, type SourceLocation } from '../../system/errors.js';
import { suggest } from '../../system/suggest.js';
import { refuseLostRestriction } from './near-misses.js';
import { keyPositions, MAX_NESTING, type KeyPath, type KeyPositions } from './toml-positions.js';

export type Table = Readonly<Record<string, unknown>>;

export function isTable(value: unknown): value is Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

export interface ParsedDocument {
  readonly value: unknown;
  readonly positions: KeyPositions;
}

function parseToml(file: SourceFile): ParsedDocument {
  let positions: KeyPositions | undefined;
  try {
    return {
      value: parse(file.text, { maxDepth: MAX_NESTING }),
      positions: (path) => (positions ??= keyPositions(file.text))(path),
    };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const location = locationIn(file, error.line, error.column);
    const reason = error.message.split('\n', 1).join().replace('Invalid TOML document: ', '');
    if (reason.includes('excessively nested'))
      throw new UsageError(`${file.name} nests values more than ${MAX_NESTING} deep`, { location, hint: 'Nest less.' });
    const hint = LOOKALIKES.find(([pattern]) => pattern.test(location.text))?.[1];
    throw new UsageError(`${file.name} is not valid TOML: ${reason}`, { location, hint });
  }
}

/** Characters that come along when text is copied from a web page, each with a hint for the syntax error. */
const LOOKALIKES = [
  [/[\u2018\u2019\u201c\u201d]/, 'This line has curly quotes; TOML needs straight ones.'],
  [/[\u00a0\u202f\u200b]/, 'This line has a no-break or zero-width space; TOML needs a plain one.'],
  [/^\s*```/, 'This is a Markdown code fence; remove it.'],
] as const;

/** A parsed file whose values can be validated, with errors that point at a line and column. */
export class TomlDocument {
  readonly root: TomlNode;
  readonly warnings: Diagnostic[] = [];

  constructor(
    readonly file: SourceFile,
    private readonly parsed = parseToml(file),
  ) {
    this.root = new TomlNode(this, [], parsed.value);
  }

  locate(path: KeyPath): SourceLocation {
    const { line, column } = this.parsed.positions(path);
    return locationIn(this.file, line, column);
  }
}

/** A value in a document, or the place where an absent one would be. */
export class TomlNode {
  constructor(
    readonly document: TomlDocument,
    readonly path: KeyPath,
    readonly value: unknown,
  ) {}

  get isTable(): boolean {
    return isTable(this.value);
  }

  get present(): boolean {
    return this.value !== undefined;
  }

  /** The path as TOML would spell it. */
  get name(): string {
    const parts = this.path.map((key) => {
      if (typeof key === 'number') return `[${key}]`;
      return `.${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)}`;
    });
    return parts.join('').slice(1);
  }

  /** An origin that is labelled with this table and points at `target`. */
  origin(target: Pick<TomlNode, 'locate'> = this): Origin {
    const { name, minimal, isPersonal } = this.document.file;
    return { label: name + (this.name && ` [${this.name}]`), minimal, isPersonal, locate: () => target.locate() };
  }

  locate(): SourceLocation {
    return this.document.locate(this.path);
  }

  at(key: string | number): TomlNode {
    const container = this.value;
    const found = typeof container === 'object' && container !== null && Object.hasOwn(container, key);
    return new TomlNode(this.document, [...this.path, key], found ? (container as Table)[key] : undefined);
  }

  /** The value under whichever spelling of a key is used. */
  either(key: string, alias: string): TomlNode {
    const [main, other] = [this.at(key), this.at(alias)];
    if (main.present && other.present)
      other.fail(`means the same as \`${key}\`, which is also set`, 'Keep one of the two.');
    return other.present ? other : main;
  }

  /** The keys and values of a table; none if it is absent. */
  entries(): [string, TomlNode][] {
    if (!this.present) return [];
    if (!isTable(this.value)) this.fail(`must be a table, not ${describe(this.value)}`);
    return Object.keys(this.value).map((key) => [key, this.at(key)]);
  }

  /** The items of a list; none if it is absent. */
  items(): TomlNode[] {
    if (!this.present) return [];
    if (!Array.isArray(this.value)) this.fail(`must be a list, not ${describe(this.value)}`);
    return this.value.map((_, index) => this.at(index));
  }

  /** Returns the value if it fits the schema. A schema's error text completes the sentence "`key` must be …". */
  read<T>(schema: z.ZodMiniType<T>): T {
    const result = schema.safeParse(this.value);
    if (result.success) return result.data;
    const [issue] = result.error.issues;
    const faulty = (issue?.path ?? []).reduce<TomlNode>((node, key) => node.at(key as string | number), this);
    const expected = issue?.message ?? 'valid';
    return faulty.fail(
      faulty.present ? `must be ${expected}, not ${describe(faulty.value)}` : `is missing: it must be ${expected}`,
    );
  }

  optional<T>(schema: z.ZodMiniType<T>): T | undefined {
    return this.present ? this.read(schema) : undefined;
  }

  unknownKeys(known: readonly string[]): Diagnostic[] {
    return this.#unknownEntries(known).map(([key, node]) => ({
      message: `unknown key \`${node.name}\` is ignored`,
      location: node.locate(),
      hint: suggest(key, known),
    }));
  }

  refuseLostRestrictions(known: readonly string[]): void {
    for (const [key, node] of this.#unknownEntries(known)) refuseLostRestriction(key, node, known);
  }

  #unknownEntries(known: readonly string[]): [string, TomlNode][] {
    return this.entries().filter(([key]) => !known.includes(key));
  }

  warnOfUnknownKeys(known: readonly string[]): void {
    this.refuseLostRestrictions(known);
    for (const warning of this.unknownKeys(known)) this.document.warnings.push(warning);
  }

  warn(problem: string, hint?: string): void {
    this.document.warnings.push({ message: `\`${this.name}\` ${problem}`, location: this.locate(), hint });
  }

  fail(problem: string, hint?: string): never {
    throw new UsageError(`\`${this.name}\` ${problem}`, { location: this.locate(), hint });
  }
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return value.length === 0 ? 'an empty list' : 'a list';
  if (value instanceof Date) return 'a date';
  if (isTable(value)) return 'a table';
  return `the ${typeof value} ${JSON.stringify(value)}`;
}
