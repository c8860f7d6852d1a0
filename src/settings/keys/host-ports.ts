import { empty, lastOfEach, listed, valuesOf, type List } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { asParsed, eachOf, listOf, parsed, type Syntax } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    hostPorts: { value: List<number>; grant: 'host-port' };
  }
}

const PORT: Syntax<number> = {
  forms: 'a port number, from 1 to 65535',
  parse: (text) => (/^[1-9]\d{0,4}$/.test(text) && Number(text) <= 65_535 ? Number(text) : undefined),
};

export const hostPorts = {
  key: 'host_ports',
  description: "Ports of your loopback that are the sandbox's too.",
  form: listOf(parsed(PORT)),
  nearMiss: 'ignored',
  flags: {
    'host-port': {
      takes: 'many',
      helpValue: 'PORT',
      summary: 'Let the task reach this port of your loopback.',
      impliesSandbox: true,
      read: eachOf(asParsed(PORT)),
    },
  },
  merge: (written) => lastOfEach(written.flat()),
  explain: shown('container', 'host port'),
  overview: { under: 'Network', lines: (ports) => ports.map(({ value }) => `port ${value} of this machine`) },
  grant: {
    wording: { 'host-port': (port) => `connect to port ${port} of this machine's loopback` },
    of: (ports) => ports.map(({ value, origin }) => ({ kind: 'host-port', subject: String(value), origin })),
  },
  widening: 'by its grant',
  personal: 'adds',
  onHost: 'holds',
  onCluster: 'holds',
  // An install gets only a port on which a secret's registry listens.
  inInstall(ports, { registrySecrets }) {
    const registries = valuesOf([...registrySecrets.values()]).flat();
    return ports.filter(({ value: port }) => registries.some((host) => host.endsWith(`:${port}`)));
  },
  inService: empty,
  inFingerprint: { part: 'settings', of: (ports) => ports.map(({ value }) => `host port ${value}`) },
  inIdentity: valuesOf,
  forJoining: { show: (ports) => listed(valuesOf(ports)) },
} satisfies Setting<'hostPorts'>;
