import { inheritedNames, variableValues, type VariableValue } from '../../model/variables.js';
import type { Origin, Sourced } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { listed } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shownByName } from '../display.js';
import { once } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    variables: { value: ReadonlyMap<string, Sourced<VariableValue>>; grant: 'variable' };
  }
}

const FORMS = 'a string or { inherit = true }, which may also have `optional = true`';

const valueSchema = once((z) =>
  z.union([z.text, z.strictObject({ inherit: z.literal(true), optional: z.optional(z.flag) }, FORMS)], FORMS),
);

export const variables = {
  key: 'env_vars',
  alias: 'vars',
  description: 'Variables.',
  form: {
    schema: (z) => z.record(z.string(), valueSchema(z)),
    read: (table, z, originOf) =>
      new Map(
        table.entries().map(([name, node]) => {
          if (!/^[^=\0]+$/.test(name)) node.fail('is not a variable name: a name is not empty and holds no `=`');
          return [name, { value: node.read(valueSchema(z)), origin: originOf(node) }];
        }),
      ),
  },
  nearMiss: 'ignored',
  flags: {
    env: {
      takes: 'many',
      char: 'e',
      helpValue: 'NAME[=VALUE]',
      summary: 'Set a variable, or pass on yours.',
      impliesSandbox: false,
      read: (specs, origin) => new Map(specs.map((spec) => variableOf(spec, origin))),
    },
  },
  merge(written, { merged }) {
    // A secret's name is never also a variable, through which its value would get in after all.
    const secrets = merged('secrets');
    return new Map(written.flatMap((table) => [...table]).filter(([name]) => !secrets.has(name)));
  },
  explain: shownByName('work', 'variable', (name, value: VariableValue) =>
    typeof value === 'string' ? `${name}=${value}` : `${name} (inherited${value.optional ? ', if set' : ''})`,
  ),
  overview: {
    under: 'From you',
    lines: (table) => (inheritedNames(table).length > 0 ? [`the value of ${inheritedNames(table).join(', ')}`] : []),
  },
  grant: {
    wording: { variable: (name) => `read your variable ${name}` },
    of: (table) =>
      [...table].flatMap(([subject, { value, origin }]) =>
        typeof value === 'string' ? [] : { kind: 'variable', subject, origin },
      ),
  },
  widening: 'by its grant',
  personal: 'adds',
  onHost: 'holds',
  onCluster: 'holds',
  inInstall: (table, { keepsVariable }) =>
    new Map([...table].filter(([name, { value }]) => keepsVariable(name, typeof value !== 'string'))),
  inService: (_, service) => service.variables ?? new Map(),
  inFingerprint: {
    part: 'variables',
    of: (own, { sandbox, services }, caller) =>
      [own, ...services.map(({ value }) => value.variables ?? new Map<string, never>())].map((variables) =>
        Object.entries(variableValues({ sandbox, variables }, caller)).sort(),
      ),
  },
  // Processes in one container can read each other's variables, so only tasks that inherit the same share one.
  inIdentity: (table) => inheritedNames(table).sort(),
  forJoining: { label: 'inherited variables', show: (table) => listed(inheritedNames(table)) },
} satisfies Setting<'variables'>;

function variableOf(spec: string, origin: Origin): [string, Sourced<VariableValue>] {
  const [, name, value] = /^([^=]+)(?:=(.*))?$/s.exec(spec) ?? [];
  if (name === undefined) throw new UsageError('--env must be NAME or NAME=VALUE');
  return [name, { value: value ?? { inherit: true }, origin }];
}
