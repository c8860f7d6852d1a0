import { resolve } from 'node:path';
import type { SourceFile } from '../../model/source.js';
import { RunnerError, UsageError, type Diagnostic } from '../../system/errors.js';
import { TooLarge, type Budget } from './limits.js';
import type { ComposeInputs } from './model.js';
import type { Value } from './value.js';
import { expand, Trace } from './variables.js';

const SECONDS: Readonly<Record<string, number>> = {
  ns: 1e-9,
  us: 1e-6,
  µs: 1e-6,
  ms: 1e-3,
  s: 1,
  m: 60,
  h: 3600,
  d: 86_400,
  w: 604_800,
};

/**
 * Gives values their meaning, for one service or one `include`. Only what is asked for is interpolated, so the trace
 * has no variable that stands in an overridden value, or in another service.
 */
export class Reading {
  readonly trace = new Trace();
  problem?: Diagnostic;

  constructor(
    readonly inputs: ComposeInputs,
    readonly budget: Budget,
  ) {}

  /** Keeps the first fault as the problem, so that the rest can still be read. */
  attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof RunnerError) || error instanceof TooLarge) throw error;
      this.problem ??= error;
      return undefined;
    }
  }

  warn(value: Value, doubt: string, hint?: string): void {
    this.trace.warn({ message: `${value.label} ${doubt}`, location: value.locate(), hint });
  }

  /** Interpolated text, for a message. The caller's variables are not granted yet, and must not get into a log. */
  quote(text: string): string {
    return this.trace.callerVariables.size > 0 ? '`…`' : `\`${text}\``;
  }

  text(value: Value, trace = this.trace): string {
    const { data, place } = value;
    this.budget.spend(1, 'values', () => value.locate());
    if (typeof data === 'string') return expand(data, value, place.scope.variables, trace, this.budget);
    if (data === null || !('written' in data)) return value.fail('must be text');
    if (typeof data.meaning === 'number' && data.text !== data.written)
      this.warn(value, `is a number to YAML, so ${data.written} becomes ${data.text}`, 'Put it in quotes.');
    return data.text;
  }

  textAt(map: Value, key: string): string | undefined {
    const value = map.get(key);
    return value && this.text(value);
  }

  texts(list: Value | undefined): string[] {
    return list?.items().map((item) => this.text(item)) ?? [];
  }

  flag(value: Value | undefined): boolean | undefined {
    if (!value) return undefined;
    const text = this.text(value);
    if (/^(true|y|yes|on)$/i.test(text)) return true;
    return /^(false|n|no|off)$/i.test(text) ? false : value.fail('must be true or false');
  }

  count(value: Value | undefined): number | undefined {
    if (!value) return undefined;
    const text = this.text(value);
    return /^\d+$/.test(text) ? Number(text) : value.fail('must be a whole number');
  }

  seconds(value: Value | undefined): number | undefined {
    if (!value) return undefined;
    let total = 0;
    const text = this.text(value);
    const rest = text.replace(/(\d+(?:\.\d*)?|\.\d+)([nu\u00b5m]s|[smhdw])/gy, (_, amount: string, unit: string) => {
      total += Number(amount) * (SECONDS[unit] ?? 0);
      return '';
    });
    return text === '0' || (text && !rest) ? total : value.fail('must be a duration, such as 10s or 1m30s');
  }

  /** An absolute path. `text` is the part of the value that holds it. */
  path(value: Value, text = this.text(value)): string {
    return resolve(value.place.scope.folder, text.startsWith('~') ? `${this.inputs.home}/${text.slice(1)}` : text);
  }

  /** The file that a value names. A refusal gets the value's place. */
  fileIfPresent(value: Value, path: string): SourceFile | undefined {
    try {
      const file = this.inputs.read(path);
      this.budget.spend(file?.text.length ?? 0, 'characters', () => value.locate());
      return file;
    } catch (error) {
      if (!(error instanceof RunnerError) || error.location) throw error;
      if (this.trace.callerVariables.size > 0) value.fail('names a file that may not be read');
      throw new UsageError(error.message, { location: value.locate(), hint: error.hint });
    }
  }

  file(value: Value, path: string): SourceFile {
    return this.fileIfPresent(value, path) ?? value.fail(`names ${this.quote(path)}, which does not exist`);
  }

  /** As JSON would have it. */
  plain(value: Value): unknown {
    const { data } = value;
    if (typeof data === 'string') return this.text(value);
    this.budget.spend(1, 'values', () => value.locate());
    if (Array.isArray(data)) return data.map((item) => this.plain(item));
    if (data instanceof Map) return Object.fromEntries(value.entries().map(([key, item]) => [key, this.plain(item)]));
    return data && data.meaning;
  }
}
