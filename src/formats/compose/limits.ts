// A Compose file is a stranger's input, and a few lines of one can ask for any amount of work.

import { UsageError, type SourceLocation } from '../../system/errors.js';

export const MAX_DEPTH = 50;
export const MAX_PORTS_OF_SERVICE = 1000;

const TOTALS = {
  documents: 500,
  services: 500,
  'characters of YAML': 500_000,
  values: 100_000,
  characters: 5_000_000,
};

/** Ends the reading of the whole project, whichever service's turn it was. */
export class TooLarge extends UsageError {}

/** What one reading may still use. */
export class Budget {
  private readonly left = { ...TOTALS };

  spend(amount: number, unit: keyof typeof TOTALS, locate: () => SourceLocation | undefined): void {
    this.left[unit] -= amount;
    if (this.left[unit] >= 0) return;
    throw new TooLarge(`the Compose project expands to more than ${TOTALS[unit]} ${unit}`, {
      location: locate(),
      hint: 'Aliases, `extends`, `include` and variables count each time that they are used.',
    });
  }
}
