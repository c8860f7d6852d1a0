// How `explain` shows a setting.
import type { Environment } from '../model/environment.js';
import type { Sourced } from '../model/source.js';

export type Row = [label: string, text: string] | [label: string, text: string, from: string];

/** The parts of `explain`'s table, from the top. A task on the host has no `image` and no `container`. */
export type Section = 'place' | 'task' | 'image' | 'container' | 'work';

export interface Display<Value> {
  readonly section: Section;
  readonly rows: (value: Value, environment: Environment) => readonly Row[];
  readonly json: (value: Value, environment: Environment) => unknown;
}

type Items<T> = Sourced<T> | readonly Sourced<T>[] | undefined;

export function rowsOf<T>(label: string, items: Items<T>, show: (value: T) => string = String): Row[] {
  return [items ?? []].flat().map(({ value, origin }) => [label, show(value), origin.label]);
}

export function jsonOf(items: Items<unknown>): unknown {
  if (!items) return null;
  return 'origin' in items ? { value: items.value, from: items.origin.label } : items.map(jsonOf);
}

/** A row for the setting's value, or for each item of its list. */
export function shown<T = unknown>(section: Section, label: string, show?: (value: T) => string): Display<Items<T>> {
  return { section, rows: (items) => rowsOf(label, items, show), json: jsonOf };
}

/** A row for each name in the setting's table. */
export function shownByName<T>(
  section: Section,
  label: string,
  show: (name: string, value: T) => string,
): Display<ReadonlyMap<string, Sourced<T>>> {
  return {
    section,
    rows: (table) => [...table].flatMap(([name, item]) => rowsOf(label, item, (value) => show(name, value))),
    json: (table) => Object.fromEntries([...table].map(([name, item]) => [name, jsonOf(item)])),
  };
}
