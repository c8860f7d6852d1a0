import type { Caller } from '../system/caller.js';
import { ExitStatus, RunnerError } from '../system/errors.js';
import type { Sourced } from './source.js';

export type VariableValue = string | { readonly inherit: true };

type Variables = ReadonlyMap<string, Sourced<VariableValue>>;

/** The names of the variables whose values come from the caller. */
export function inheritedNames(variables: Variables): string[] {
  return [...variables].flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name));
}

/** The declared variables with their values. Inherited ones are secrets: never store or print the result. */
export function variableValues(
  environment: { readonly variables: Variables; readonly sandbox: Sourced<boolean> },
  caller: Caller,
): Record<string, string> {
  const entries = [...environment.variables].map(([name, { value, origin }]): [string, string] => {
    const text = typeof value === 'string' ? value : caller.variables[name];
    if (typeof text === 'string') return [name, text];
    throw new RunnerError(
      environment.sandbox.value ? ExitStatus.sandbox : ExitStatus.usage,
      `the variable ${name} is inherited, but it is not set`,
      { location: origin.locate?.(), hint: `Set it before running, or pass \`--env ${name}=VALUE\`.` },
    );
  });
  return Object.fromEntries(entries);
}
