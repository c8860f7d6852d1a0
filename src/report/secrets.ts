import type { Caller, Environment } from '../model/environment.js';

/** Masking `1` or `on` wherever it appears would garble every message, and hide nothing. */
const SHORTEST_SECRET = 4;

/** The values of inherited variables, to keep out of what runner itself writes. */
export class Secrets {
  readonly #values = new Set<string>();

  learnFrom({ variables }: Environment, caller: Caller): void {
    for (const [name, { value }] of variables) {
      const inherited = typeof value === 'string' ? undefined : caller.variables[name];
      if (inherited !== undefined && inherited.length >= SHORTEST_SECRET) this.#values.add(inherited);
    }
  }

  mask(text: string): string {
    const longestFirst = [...this.#values].sort((one, other) => other.length - one.length);
    return longestFirst.reduce((masked, value) => masked.replaceAll(value, '***'), text);
  }
}
