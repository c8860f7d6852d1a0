import { locationIn, type Origin, type SourceFile } from '../../model/source.js';
import { UsageError, type SourceLocation } from '../../system/errors.js';
import { suggest } from '../../system/suggest.js';
import type { Variables } from './variables.js';

/** What the text of one file is read against. */
export interface Scope {
  /** Where relative paths start. */
  readonly folder: string;
  readonly variables: Variables;
}

export interface Place {
  readonly file: SourceFile;
  readonly line: number;
  readonly column: number;
  /** Such as `services.db.ports`. */
  readonly path: string;
  readonly scope: Scope;
}

/** A plain word that YAML takes for a number or a boolean. */
export interface Literal {
  readonly written: string;
  /** As Compose prints it. */
  readonly text: string;
  readonly meaning: number | boolean;
}

export type Data = null | string | Literal | Value[] | Map<string, Value>;

/** A part of a Compose file, not yet interpolated. It keeps its place and its scope through every merge. */
export class Value {
  constructor(
    readonly data: Data,
    readonly place: Place,
    readonly tag?: '!reset' | '!override',
  ) {}

  get label(): string {
    return this.place.path || this.place.file.name;
  }

  get origin(): Origin {
    return { label: `${this.place.file.name} ${this.place.path}`, locate: () => this.locate() };
  }

  get isMap(): boolean {
    return this.data instanceof Map;
  }

  get isList(): boolean {
    return Array.isArray(this.data);
  }

  locate(): SourceLocation {
    return locationIn(this.place.file, this.place.line, this.place.column);
  }

  fail(problem: string, hint?: string): never {
    throw new UsageError(`${this.label} ${problem}`, { location: this.locate(), hint });
  }

  with(data: Data): Value {
    return new Value(data, this.place, this.tag);
  }

  /** A map's entries, with those that `!reset` deletes. */
  get map(): ReadonlyMap<string, Value> {
    if (this.data === null) return new Map();
    return this.data instanceof Map ? this.data : this.fail('must be a map');
  }

  entries(): [string, Value][] {
    return [...this.map].filter(([, value]) => value.tag !== '!reset');
  }

  /** Undefined also for a key that is null. */
  get(key: string): Value | undefined {
    const value = this.map.get(key);
    return value?.data === null ? undefined : value;
  }

  need(key: string): Value {
    return this.get(key) ?? this.fail(`needs \`${key}\``);
  }

  items(): Value[] {
    if (this.data === null) return [];
    return Array.isArray(this.data) ? this.data : this.fail('must be a list');
  }

  /** For a key that takes one item in place of a list. */
  oneOrMore(): Value[] {
    return this.isList || this.data === null ? this.items() : [this];
  }

  allowOnly(known: readonly string[]): void {
    for (const [key, value] of this.entries())
      if (!known.includes(key) && !key.startsWith('x-'))
        value.fail('is not a key that Compose has', suggest(key, known));
  }
}
