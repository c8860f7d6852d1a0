import * as z from 'zod/mini';
import { nonEmptyText, text } from '../formats/common/schemas.js';
import { keysOf, readSettings, SETTINGS_KEYS } from '../formats/common/settings.js';
import type { TomlNode } from '../formats/common/toml-document.js';
import type { Service } from '../model/environment.js';
import type { Sourced } from '../model/source.js';
import { SETTINGS } from '../settings/index.js';
import { UsageError } from '../system/errors.js';
import { suggest } from '../system/suggest.js';

const DEFAULT_READY_SECONDS = 60;
const HOST_NAME = /^(?!(localhost|sandbox)$)[a-z][\w-]{0,62}$/i;

const COMMAND = 'a shell command or a list of words';
const commandSchema = z.union([nonEmptyText, z.array(text).check(z.minLength(1, COMMAND))], COMMAND);
const SECONDS = 'a number of seconds, up to a day';
const secondsSchema = z.number(SECONDS).check(z.positive(SECONDS), z.lte(86_400, SECONDS));

/** The settings that a service declares for itself. */
export const SERVICE_SETTINGS = SETTINGS.filter(({ field }) =>
  ['image', 'packages', 'setup', 'variables'].includes(field),
);
export const SERVICE = { command: commandSchema, ready: commandSchema, ready_timeout: secondsSchema };
const SERVICE_KEYS = [...keysOf(SERVICE_SETTINGS), ...Object.keys(SERVICE)];

export function readService(name: string, table: TomlNode): Service {
  if (!HOST_NAME.test(name))
    table.fail('cannot be a host name', 'Use letters, digits and `-`, starting with a letter.');
  for (const [key, node] of table.entries()) {
    if (SETTINGS_KEYS.includes(key) && !SERVICE_KEYS.includes(key))
      node.fail('is not a key of a service', "A service has its task's network and limits, and none of its mounts.");
  }
  table.warnOfUnknownKeys(SERVICE_KEYS);
  const { image, packages, setup, variables } = readSettings(table);
  const [command, ready] = ['command', 'ready'].map((key) => {
    const written = table.at(key).optional(commandSchema);
    return typeof written === 'string' ? ['/bin/sh', '-c', '--', written] : written;
  });
  if (!command && !image) table.fail('has nothing to run: it needs `command`, or an `image` that has one');
  const readySeconds = table.at('ready_timeout').optional(secondsSchema) ?? DEFAULT_READY_SECONDS;
  return { name, origin: table.origin(), image, packages, setup, variables, command, ready, readySeconds };
}

export function findService(
  services: ReadonlyMap<string, Service>,
  { value: name, origin }: Sourced<string>,
): Sourced<Service> {
  const value = services.get(name);
  if (value) return { value, origin };
  throw new UsageError(`there is no service named \`${name}\``, {
    location: origin.locate?.(),
    hint: suggest(name, services.keys()) ?? `Define it as [services.${name}] in runner.toml.`,
  });
}
