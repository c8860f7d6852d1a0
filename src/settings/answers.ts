// Answers, and parts of answers, that several settings give.
import type { Sourced } from '../model/source.js';
import type { Allowance, FingerprintRule } from './descriptor.js';

/** The value of a setting that may be unset. */
export type Optional<T> = Sourced<T> | undefined;
export type List<T> = readonly Sourced<T>[];

export const unset = (): undefined => undefined;
export const empty = (): never[] => [];

export const strongest = <T>(written: readonly T[]): T | undefined => written.at(-1);

export const addedUp = <T>(written: readonly List<T>[]): List<T> => written.flat();

/** Of items with the same identity, the last, in the place of the first. */
export function lastOfEach<T>(items: List<T>, identity: (value: T) => string = String): Sourced<T>[] {
  return [...new Map(items.map((item) => [identity(item.value), item])).values()];
}

/** An empty string cancels what weaker layers set. */
export const unlessBlank = (text: Optional<string>): Optional<string> => (text?.value === '' ? undefined : text);

export const valuesOf = <T>(items: List<T> = []): T[] => items.map(({ value }) => value);

/** The values that no flag gave. */
export const fromFiles = <T>(items: List<T> = []): T[] => valuesOf(items.filter(({ origin }) => !origin.typed));

export function unlessTyped(setting: Optional<unknown>, allowance: Allowance): Allowance | undefined {
  return setting?.origin.typed ? undefined : allowance;
}

/** Some texts as one, whatever their order. */
export const listed = (texts: readonly (string | number)[]): string => texts.toSorted().join(', ') || 'none';

/** Takes a place in the fingerprint even while unset, so it is not for a new setting. */
export const BY_VALUE: FingerprintRule<Optional<unknown>> = { part: 'settings', of: (setting) => [setting?.value] };
export const BY_ITEMS: FingerprintRule<List<unknown> | undefined> = { part: 'settings', of: valuesOf };
