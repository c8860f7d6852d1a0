import type { Environment } from '../model/environment.js';
import { readVariables } from '../model/variables.js';
import { secretNamesOf, withServices } from '../settings/service.js';
import type { Caller } from '../system/caller.js';

/** Masking `1` or `on` wherever it appears would garble every message, and hide nothing. */
const SHORTEST_SECRET = 4;

/** The values of inherited variables, to keep out of what runner itself writes. */
export class Secrets {
  readonly #values = new Set<string>();

  learnFrom(environment: Environment, caller: Caller): void {
    const names = [...withServices(environment).flatMap(secretNamesOf), ...environment.secrets.keys()];
    for (const name of names) this.add(caller.variables[name] ?? '');
    if (environment.envFiles.some(({ value }) => value.isPrivate))
      for (const value of readVariables(environment, caller).privateValues) this.add(value);
  }

  add(value: string): void {
    // Each line of a key or certificate too, since output is often labelled or cut line by line.
    for (const text of [value, ...value.split(/\s*\n\s*/)]) if (text.length >= SHORTEST_SECRET) this.#values.add(text);
  }

  mask(text: string): string {
    const longestFirst = [...this.#values].sort((one, other) => other.length - one.length);
    return longestFirst.reduce((masked, value) => masked.replaceAll(value, '***'), text);
  }
}
