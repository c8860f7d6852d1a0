// The variables that a Compose file can use, each with what went into it.

import type { SourceFile } from '../../model/source.js';
import { RunnerError, UsageError, type Diagnostic, type SourceLocation } from '../../system/errors.js';
import { parseDotenv, type DotenvEntry } from '../common/dotenv.js';
import { interpolate } from '../common/interpolation.js';
import type { Budget } from './limits.js';
import type { ComposeInputs } from './model.js';

/** What went into a value, or into a whole service. */
export class Trace {
  readonly callerVariables = new Set<string>();
  /** By their messages, so that each is given once. */
  readonly warnings = new Map<string, Diagnostic>();

  add(other: Trace): void {
    for (const name of other.callerVariables) this.callerVariables.add(name);
    for (const warning of other.warnings.values()) this.warn(warning);
  }

  warn(warning: Diagnostic): void {
    if (this.warnings.size < 10 && !this.warnings.has(warning.message)) this.warnings.set(warning.message, warning);
  }

  /** A variable's text, which thereby has a say. */
  use(variable: Variable | undefined): string | undefined {
    if (variable) this.add(variable.trace);
    return variable?.text;
  }
}

export interface Variable {
  /** Undefined for one that is not set, but of which there is something to say. */
  readonly text?: string;
  readonly trace: Trace;
}

export interface Variables {
  get(name: string): Variable | undefined;
}

export function callersVariables({ callerVariables }: ComposeInputs): Variables {
  return {
    get(name) {
      const text = Object.hasOwn(callerVariables, name) ? callerVariables[name] : undefined;
      if (text === undefined) return undefined;
      const trace = new Trace();
      trace.callerVariables.add(name);
      return { text, trace };
    },
  };
}

export function firstOf(first: Variables, second: Variables): Variables {
  return {
    get(name) {
      const variable = first.get(name);
      return variable?.text === undefined ? (second.get(name) ?? variable) : variable;
    },
  };
}

/** Adds a `.env` below the variables, if it exists. One that may not be read concerns only those who miss a variable. */
export function withEnvFile(variables: Variables, path: string, inputs: ComposeInputs, budget: Budget): Variables {
  let file: SourceFile | undefined;
  try {
    file = inputs.read(path);
  } catch (error) {
    if (!(error instanceof RunnerError)) throw error;
    const trace = new Trace();
    trace.warn({ message: `variables are read without .env: ${error.message}`, location: error.location });
    return firstOf(variables, { get: () => ({ trace }) });
  }
  if (!file) return variables;
  budget.spend(file.text.length, 'characters', () => ({ file: file.name, line: 1, column: 1, text: '…' }));
  const defined = new Map<string, Variable>();
  define(parseDotenv(file), defined, variables, budget);
  return firstOf(variables, defined);
}

/** Puts a file's entries into `defined`. In their values, `outer` beats the earlier entries. */
export function define(
  entries: readonly DotenvEntry[],
  defined: Map<string, Variable>,
  outer: Variables,
  budget: Budget,
): void {
  const variables = firstOf(outer, defined);
  for (const { name, template, uncommented, location } of entries) {
    budget.spend(1, 'values', () => location);
    const trace = new Trace();
    if (uncommented !== undefined)
      trace.warn({ message: `the comment counts as part of the value of ${name}`, location });
    const text =
      template === undefined
        ? trace.use(outer.get(name))
        : expand(template, { label: name, locate: () => location }, variables, trace, budget);
    if (text !== undefined) defined.set(name, { text, trace });
  }
}

export function expand(
  template: string,
  place: { readonly label: string; locate(): SourceLocation },
  variables: Variables,
  trace: Trace,
  budget: Budget,
): string {
  const locate = (): SourceLocation => place.locate();
  budget.spend(template.length, 'characters', locate);
  return interpolate(template, {
    valueOf(name) {
      const text = trace.use(variables.get(name));
      budget.spend(1, 'values', locate);
      budget.spend(text?.length ?? 0, 'characters', locate);
      return text;
    },
    unset: (name) =>
      trace.warn({ message: `the variable ${name} is not set, and counts as empty`, location: locate() }),
    fail(problem, hint) {
      throw new UsageError(`${place.label} ${problem}`, { location: locate(), hint });
    },
  });
}
