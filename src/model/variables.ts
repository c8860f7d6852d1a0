import type { Caller } from '../system/caller.js';
import { ExitStatus, RunnerError } from '../system/errors.js';
import type { Sourced } from './source.js';

export type VariableValue = string | { readonly inherit: true; readonly optional?: boolean };

type Variables = ReadonlyMap<string, Sourced<VariableValue>>;
type Values = ReadonlyMap<string, string>;

/** A file of variables. It is read when its values are first needed, so a missing one stops only a run. */
export interface EnvFile {
  readonly path: string;
  /** Its real path. */
  readonly source: string;
  /** Whether it is outside the project or hidden, so that the task could not read it by itself. */
  readonly isPrivate: boolean;
  /** Its values can use the `declared` variables, its own earlier lines and the `earlier` files, in that order. */
  read(declared: Values, earlier: Values): Values;
}

/** The parts of an environment that give variables. */
interface Sources {
  readonly sandbox: Sourced<boolean>;
  readonly variables: Variables;
  readonly envFiles?: readonly Sourced<EnvFile>[];
  readonly secrets?: ReadonlyMap<string, unknown>;
}

/** The names of the variables whose values come from the caller. */
export function inheritedNames(variables: Variables): string[] {
  return [...variables].flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name));
}

/** The task's variables with their values. Some are secrets: never store or print the result. */
export function variableValues(environment: Sources, caller: Caller): Record<string, string> {
  for (const [name, { value, origin }] of environment.variables) {
    if (typeof value === 'string' || value.optional || typeof caller.variables[name] === 'string') continue;
    throw new RunnerError(
      environment.sandbox.value ? ExitStatus.sandbox : ExitStatus.usage,
      `the variable ${name} is inherited, but it is not set`,
      { location: origin.locate?.(), hint: `Set it before running, or pass \`--env ${name}=VALUE\`.` },
    );
  }
  const { values, fault } = readVariables(environment, caller);
  if (fault) throw fault;
  return values;
}

interface ReadVariables {
  readonly values: Record<string, string>;
  /** What the private files have, to keep out of messages. */
  readonly privateValues: readonly string[];
  readonly fault?: RunnerError;
}

/** As much of the task's variables as can be had. It is for what runs nothing, and so can do without the rest. */
export function readVariables({ variables, envFiles = [], secrets }: Sources, caller: Caller): ReadVariables {
  const declared = new Map<string, string>();
  for (const [name, { value }] of variables) {
    const text = typeof value === 'string' ? value : caller.variables[name];
    if (typeof text === 'string') declared.set(name, text);
  }
  let fromFiles: Values = new Map();
  let privateValues: string[] = [];
  let fault: RunnerError | undefined;
  try {
    for (const { value: file } of envFiles) {
      const own = file.read(declared, fromFiles);
      fromFiles = new Map([...fromFiles, ...own]);
      if (file.isPrivate) privateValues = [...privateValues, ...own.values()];
    }
  } catch (error) {
    if (!(error instanceof RunnerError)) throw error;
    fault = error;
  }
  // A secret's name stands for its placeholder, whatever a file says.
  const given = [...fromFiles].filter(([name]) => !secrets?.has(name));
  return { values: Object.fromEntries([...given, ...declared]), privateValues, fault };
}
