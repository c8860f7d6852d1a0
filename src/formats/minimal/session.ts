import * as z from 'zod/mini';
import type { ShellSettings } from '../../model/project.js';
import { lazily } from '../../system/promises.js';
import { nonEmptyText, text } from '../common/schemas.js';
import type { TomlNode } from '../common/toml-document.js';

const INHERITED = 'a string, or { inherit = true } with an optional `default`';
const variable = lazily(() =>
  z.union([text, z.object({ inherit: z.literal(true), default: z.optional(text) })], INHERITED),
);

/**
 * Reads the packages and variables of `[session]`. Patches and hooks are skipped: they are for minimal's own sessions.
 */
export function readSession(table: TomlNode): ShellSettings {
  const variables = table.either('vars', 'env_vars').entries();
  return {
    packages: table
      .at('packages')
      .items()
      .map((item) => ({ value: item.read(nonEmptyText), origin: table.origin(item) })),
    variables: new Map(
      variables.map(([name, node]) => [name, { value: node.read(variable()), origin: table.origin(node) }]),
    ),
  };
}
