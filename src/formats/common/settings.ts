import * as z from 'zod/mini';
import type { Environment, Settings } from '../../model/environment.js';
import { SETTINGS, settingsFor, type AnySetting } from '../../settings/index.js';
import { variables } from '../../settings/keys/variables.js';
import type { Schemas } from '../../settings/reading.js';
import { flag, nonEmptyText, text } from './schemas.js';
import type { TomlNode } from './toml-document.js';

export const SCHEMAS: Schemas = {
  array: z.array,
  boolean: z.boolean,
  enum: z.enum,
  literal: z.literal,
  number: z.number,
  optional: z.optional,
  record: z.record,
  refine: z.refine,
  regex: z.regex,
  strictObject: z.strictObject,
  string: z.string,
  union: z.union,
  flag,
  nonEmptyText,
  text,
};

/** The keys under which files can have these settings. */
export function keysOf(settings: readonly AnySetting[]): string[] {
  return settings.flatMap(({ form, key, alias }) => (form === 'flag only' ? [] : alias ? [key, alias] : key));
}

export const SETTINGS_KEYS: readonly string[] = keysOf(SETTINGS);

const IN_READING_ORDER = settingsFor('fileErrors');

/** Reads the environment settings in a table, and leaves the table's other keys to the caller. */
export function readSettings(table: TomlNode): Settings {
  const entries = IN_READING_ORDER.flatMap(({ field, key, alias, form }): [string, unknown][] => {
    const node = alias ? table.either(key, alias) : table.at(key);
    return node.present && form !== 'flag only'
      ? [[field, form.read(node, SCHEMAS, (each) => table.origin(each))]]
      : [];
  });
  return Object.fromEntries(entries);
}

/** A table that holds settings and nothing else, such as `[defaults]`. */
export function readSettingsTable(table: TomlNode): Settings {
  table.warnOfUnknownKeys(SETTINGS_KEYS);
  return readSettings(table);
}

export function readProfiles(profiles: TomlNode): Map<string, Settings> {
  return new Map(profiles.entries().map(([name, table]) => [name, readSettingsTable(table)]));
}

export function readVariables(table: TomlNode, node: TomlNode): Environment['variables'] {
  return variables.form.read(node, SCHEMAS, (each) => table.origin(each));
}
