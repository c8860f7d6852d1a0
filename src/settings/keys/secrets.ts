import type { Origin, Sourced } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { isShellName } from '../../system/shell-quoting.js';
import { listed, valuesOf } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shownByName } from '../display.js';
import { HOST_LIST, parseHostPattern } from './network.js';

type Hosts = readonly string[];

declare module '../../model/settings.js' {
  interface SettingTypes {
    secrets: { value: ReadonlyMap<string, Sourced<Hosts>>; grant: 'secret' };
  }
}

export const secrets = {
  key: 'secrets',
  description: "For each of your variables, the hosts to which runner's proxy sends it. The task gets a placeholder.",
  form: {
    schema: (z) => z.record(z.string(), z.array(z.text)),
    read: (table, z, originOf) =>
      new Map(
        table.entries().map(([name, node]) => {
          if (!isShellName(name)) node.fail('is not a variable name');
          return [name, { value: valuesOf(HOST_LIST.read(node, z, originOf)), origin: originOf(node) }];
        }),
      ),
  },
  nearMiss: 'ignored',
  flags: {
    secret: {
      takes: 'many',
      helpValue: 'NAME=HOST,...',
      summary: 'Send your variable to these hosts, and give the task a placeholder.',
      impliesSandbox: true,
      read: (specs, origin) => new Map(specs.map((spec) => secretOf(spec, origin))),
    },
  },
  merge(written) {
    // For each name the strongest layer decides, and with an empty list of hosts it cancels the secret.
    const all = new Map(written.flatMap((table) => [...table]));
    return new Map([...all].filter(([, { value: hosts }]) => hosts.length > 0));
  },
  explain: shownByName('container', 'secret', (name, hosts: Hosts) => `${name}, sent to ${hosts.join(', ')}`),
  overview: {
    under: 'From you',
    lines: (table) => [...table].map(([name, { value }]) => `the secret ${name}, sent only to ${value.join(', ')}`),
  },
  grant: {
    wording: { secret: (nameAndHost) => `have your variable ${nameAndHost.replace('=', ' sent to ')}` },
    of: (table) =>
      [...table].flatMap(([name, { value: hosts, origin }]) =>
        hosts.map((host) => ({ kind: 'secret', subject: `${name}=${host}`, origin })),
      ),
  },
  widening: 'by its grant',
  personal: 'adds',
  onHost: ([first]) => first && { origin: first[1].origin },
  onCluster: 'holds',
  inInstall: (_, { registrySecrets }) => registrySecrets,
  inService: () => new Map(),
  inFingerprint: {
    part: 'variables',
    of: (table, _, caller) =>
      [...table].map(([name, { value: hosts }]) => [[name, `${hosts.join()} ${caller.variables[name] ?? ''}`]]),
  },
  inIdentity: (table) => [...table].map(([name, { value }]) => [name, value]),
  forJoining: { show: (table) => listed([...table].map(([name, { value }]) => `${name}=${value.toSorted().join()}`)) },
} satisfies Setting<'secrets'>;

function secretOf(spec: string, origin: Origin): [string, Sourced<Hosts>] {
  const [, name = '', list = ''] = /^([^=]*)=(.*)$/s.exec(spec) ?? [];
  const hosts = list.split(',').map((host) => parseHostPattern(host.trim()));
  if (isShellName(name) && hosts.every((host) => host !== undefined)) return [name, { value: hosts, origin }];
  // The text is not repeated, as someone may have typed the secret's value there.
  throw new UsageError('--secret must be NAME=HOST, or several hosts with commas between them', {
    hint: 'NAME is your variable that holds the secret, as in --secret API_KEY=api.example.com. A host is a name, not an address.',
  });
}
