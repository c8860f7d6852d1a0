import * as z from 'zod/mini';
import { WORKSPACES, type Network, type Patch, type Settings, type VariableValue } from '../../model/environment.js';
import type { Sourced } from '../../model/source.js';
import {
  CPU_FORMS,
  HOST_FORMS,
  isNamedNetwork,
  MEMORY_FORMS,
  NETWORK_FORMS,
  parseCpus,
  parseHostPattern,
  parseMemory,
} from './limits.js';
import { parsePort, PORT_FORMS } from './ports.js';
import { flag, nonEmptyText, text } from './schemas.js';
import type { TomlNode } from './toml-document.js';

/** The keys that describe an environment, wherever they appear. */
export const SETTINGS_KEYS: readonly string[] = [
  ...['packages', 'env_vars', 'vars', 'patches', 'patch', 'state_key', 'interactive', 'inherit_cwd', 'profile'],
  ...['sandbox', 'image', 'setup', 'ports', 'network', 'memory', 'cpus', 'ssh_agent', 'workspace'],
  ...['services', 'inputs', 'outputs'],
];

const variableValue = z.union(
  [text, z.strictObject({ inherit: z.literal(true) }, 'a string or exactly { inherit = true }')],
  'a string or { inherit = true }',
);
const patchMode = z.enum(
  ['read-only', 'ro', 'ReadOnly', 'read-write', 'rw', 'ReadWrite'],
  '"read-only", "ro", "read-write" or "rw"',
);
const workspace = z.enum(WORKSPACES, `one of ${WORKSPACES.map((name) => `"${name}"`).join(', ')}`);
const pathPattern = nonEmptyText.check(
  z.refine((value) => !/^!?[/~]|(^|[!/])\.\.(\/|$)/.test(value), 'a path or glob inside the project'),
);

export function readSettings(table: TomlNode): Settings {
  function setting<T>(key: string, read: (node: TomlNode) => T): Sourced<T> | undefined {
    const node = table.at(key);
    return node.present ? { value: read(node), origin: table.origin(node) } : undefined;
  }

  const scalar = <T>(key: string, schema: z.ZodMiniType<T>): Sourced<T> | undefined =>
    setting(key, (node) => node.read(schema));

  function list<T>(key: string, read: (item: TomlNode) => T): Sourced<T>[] | undefined {
    const node = table.at(key);
    return node.present ? node.items().map((item) => ({ value: read(item), origin: table.origin(item) })) : undefined;
  }

  return {
    sandbox: scalar('sandbox', flag),
    image: scalar('image', nonEmptyText),
    profile: scalar('profile', text),
    stateKey: scalar('state_key', text),
    interactive: scalar('interactive', flag),
    inheritCwd: scalar('inherit_cwd', flag),
    packages: list('packages', (item) => item.read(nonEmptyText)),
    setup: list('setup', (item) => item.read(nonEmptyText)),
    ports: list('ports', (item) => readParsed(item, parsePort, PORT_FORMS)),
    network: setting('network', readNetwork),
    memory: setting('memory', (node) => readParsed(node, parseMemory, MEMORY_FORMS)),
    cpus: setting('cpus', (node) => readParsed(node, parseCpus, CPU_FORMS)),
    sshAgent: scalar('ssh_agent', flag),
    workspace: scalar('workspace', workspace),
    serviceNames: list('services', (item) => item.read(nonEmptyText)),
    inputs: list('inputs', (item) => item.read(pathPattern)),
    outputs: list('outputs', (item) => item.read(pathPattern)),
    patches: readPatches(table),
    variables: readVariables(table, table.either('env_vars', 'vars')),
  };
}

/** A table that holds settings and nothing else, such as `[defaults]`. */
export function readSettingsTable(table: TomlNode): Settings {
  table.warnOfUnknownKeys(SETTINGS_KEYS);
  return readSettings(table);
}

export function readProfiles(profiles: TomlNode): Map<string, Settings> {
  return new Map(profiles.entries().map(([name, table]) => [name, readSettingsTable(table)]));
}

export function readVariables(table: TomlNode, variables: TomlNode): Map<string, Sourced<VariableValue>> {
  return new Map(
    variables.entries().map(([name, node]) => {
      if (!/^[^=\0]+$/.test(name)) node.fail('is not a variable name: a name is not empty and holds no `=`');
      return [name, { value: node.read(variableValue), origin: table.origin(node) }];
    }),
  );
}

function readParsed<T>(node: TomlNode, parse: (text: string) => T | undefined, forms: string): T {
  return parse(String(node.read(z.union([z.number(), z.string()], forms)))) ?? node.fail(`must be ${forms}`);
}

function readNetwork(node: TomlNode): Network {
  if (Array.isArray(node.value)) return node.items().map((item) => readParsed(item, parseHostPattern, HOST_FORMS));
  return readParsed(node, (name) => (isNamedNetwork(name) ? name : undefined), NETWORK_FORMS);
}

function readPatches(table: TomlNode): Sourced<Patch>[] {
  const patches = table.either('patches', 'patch');
  patches.warnOfUnknownKeys(['dir', 'dirs', 'file', 'files']);
  return (['dir', 'file'] as const).flatMap((kind) =>
    patches
      .either(kind, `${kind}s`)
      .entries()
      .map(([path, node]) => {
        if (!/^(\/|~\/|~$)/.test(path) || path.includes('\0')) {
          node.fail('must be an absolute path or start with `~/`', 'The project itself is always mounted.');
        }
        const writable = ['read-write', 'rw', 'ReadWrite'].includes(node.read(patchMode));
        return { value: { path, kind, writable }, origin: table.origin(node) };
      }),
  );
}
