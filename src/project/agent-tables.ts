// Reads `[agents]` of the personal file, and the presets, which have the same form.
import * as z from 'zod/mini';
import { flag, nonEmptyText } from '../formats/common/schemas.js';
import { readSettings, SETTINGS_KEYS } from '../formats/common/settings.js';
import type { TomlNode } from '../formats/common/toml-document.js';
import type { AgentTable } from '../model/agent.js';
import type { LoginFiles } from '../model/login.js';

/** The settings that make no sense for a command that is always sandboxed, and is no task. */
const OF_TASKS = ['sandbox', 'profile', 'interactive', 'inherit_cwd', 'inputs', 'outputs'];

export function readAgentTables(tables: TomlNode): Map<string, AgentTable> {
  return new Map(tables.entries().map(([name, table]) => [name, readTable(name, table)]));
}

function readTable(name: string, table: TomlNode): AgentTable {
  if (!/^\w[\w.-]*$/.test(name)) table.fail('is not a name for an agent', 'Use letters, digits, `.`, `_` and `-`.');
  table.warnOfUnknownKeys(['command', 'login', 'registries', ...SETTINGS_KEYS]);
  for (const key of OF_TASKS) if (table.at(key).present) table.at(key).fail('is not a setting of an agent');
  return {
    command: table.at('command').optional(nonEmptyText),
    login: readLogin(table.at('login')),
    registries: table.at('registries').optional(flag),
    settings: readSettings(table),
    origin: table.origin(),
  };
}

function readLogin(table: TomlNode): LoginFiles {
  const fields = z.union([z.literal(true), z.array(nonEmptyText)], 'true, or a list of the fields to keep');
  return new Map(
    table.entries().map(([path, node]) => {
      if (!/^~?\/./.test(path))
        node.fail('is not a path in the sandbox', 'Start it with / or ~/, and put it in quotes.');
      return [path, node.read(fields)];
    }),
  );
}
