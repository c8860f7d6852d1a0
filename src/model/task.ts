import type { Origin } from './source.js';
import type { Settings } from './environment.js';

/** A named argument, given as `--name VALUE`. */
export interface Parameter {
  readonly name: string;
  readonly type: 'string' | 'number' | 'boolean';
  readonly repeated: boolean;
  readonly choices?: readonly string[];
  readonly help?: string;
  /** Absent when the argument is required. */
  readonly default?: ArgumentValue;
}

export type ArgumentValue = string | readonly string[];

export interface TaskInput {
  readonly named: ReadonlyMap<string, ArgumentValue>;
  /** What followed `--`. */
  readonly trailing: readonly string[];
}

export const NO_INPUT: TaskInput = { named: new Map(), trailing: [] };

export interface CommandStep {
  readonly kind: 'command';
  readonly argv: readonly string[];
  /** The command as its author would write it. */
  readonly display: string;
}

export type Step = CommandStep | { readonly kind: 'print'; readonly text: string };

export interface Task {
  readonly name: string;
  readonly description?: string;
  /** The command text as written in the file. */
  readonly summary: string;
  readonly file: string;
  readonly origin: Origin;
  readonly parameters: readonly Parameter[];
  /** Whether it runs in a sandbox when no setting or flag says. */
  readonly sandboxed: boolean;
  readonly settings: Settings;
  /** The defaults of its own file. */
  readonly defaults?: Settings;
  steps(input: TaskInput): Iterable<Step>;
}

/** Why `text` is not a value for the parameter, or nothing when it is one. */
export function valueProblem(parameter: Parameter, text: string): string | undefined {
  if (parameter.choices && !parameter.choices.includes(text)) return `expected one of ${parameter.choices.join(', ')}`;
  if (parameter.type === 'boolean' && text !== 'true' && text !== 'false') return 'expected true or false';
  if (parameter.type === 'number' && !/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return 'expected a number';
  return undefined;
}

export function usageOf(task: Task): string {
  const flags = task.parameters.map((parameter) => {
    const flag = `--${parameter.name} <${parameter.name}>${parameter.repeated ? '...' : ''}`;
    return parameter.default === undefined ? flag : `[${flag}]`;
  });
  return ['Usage: runner run', task.name, ...flags].join(' ');
}
