import { resolve } from 'node:path';
import * as z from 'zod/mini';
import { nonEmptyText, text } from '../formats/common/schemas.js';
import { keysOf, readSettings, SETTINGS_KEYS } from '../formats/common/settings.js';
import type { TomlNode } from '../formats/common/toml-document.js';
import type { Service } from '../model/environment.js';
import { SETTINGS } from '../settings/index.js';

export const DEFAULT_READY_SECONDS = 60;
const HOST_NAME = /^(?!(localhost|sandbox)$)[a-z][\w-]{0,62}$/i;

const COMMAND = 'a shell command or a list of words';
const commandSchema = z.union([nonEmptyText, z.array(text).check(z.minLength(1, COMMAND))], COMMAND);
const SECONDS = 'a number of seconds, up to a day';
const secondsSchema = z.number(SECONDS).check(z.positive(SECONDS), z.lte(86_400, SECONDS));
const PORT = 'a port such as 5432, or "5433:5432" (yours:its own)';
const isPortPair = (written: number | string): boolean =>
  /^(\d+:)?\d+$/.test(String(written)) &&
  String(written)
    .split(':')
    .every((part) => Number(part) >= 1 && Number(part) <= 65_535);
const portsSchema = z.array(
  z.union([z.number(), z.string()], PORT).check(z.refine(isPortPair, PORT)),
  'a list of ports',
);
const FOLDER = 'an absolute path other than /';
const dataSchema = z.array(
  z.string(FOLDER).check(z.refine((path) => path.startsWith('/') && resolve(path) !== '/', FOLDER)),
  'a list of folders',
);

/** The settings that a service declares for itself. */
export const SERVICE_SETTINGS = SETTINGS.filter(({ field }) =>
  ['image', 'packages', 'setup', 'variables'].includes(field),
);
export const SERVICE = {
  command: commandSchema,
  ready: commandSchema,
  ready_timeout: secondsSchema,
  ports: portsSchema,
  data: dataSchema,
};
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
  const ports = (table.at('ports').optional(portsSchema) ?? []).map((written) => {
    const [published = 0, target = published] = String(written).split(':').map(Number);
    return { published, target };
  });
  const folders = new Set(
    table
      .at('data')
      .optional(dataSchema)
      ?.map((path) => resolve(path)),
  );
  const data = [...folders].map((target) => ({ key: `${name}:${target}`, target }));
  return { name, origin: table.origin(), image, packages, setup, variables, command, ready, readySeconds, ports, data };
}
