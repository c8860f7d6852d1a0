import { allowedHosts, type PortMapping } from '../../model/environment.js';
import { empty, fromFiles, lastOfEach, listed, valuesOf, type List } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { jsonOf, rowsOf } from '../display.js';
import { asParsed, eachOf, listOf, parsed, type Syntax } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    /** If unset, whatever starts listening is forwarded; if empty, nothing is. */
    ports: { value: List<PortMapping> | undefined; grant: 'port' };
  }
}

const MAPPING: Syntax<PortMapping> = {
  forms: 'a port such as 3000, "8080:80" (host:sandbox) or "0.0.0.0:8080:80"',
  parse(spec) {
    const match = /^(?:(?:(\d+(?:\.\d+){3})|\[([\da-f:]+)\]):(?=\d+:))?(?:(\d+):)?(\d+)$/i.exec(spec);
    if (!match) return undefined;
    const container = Number(match[4]);
    const host = Number(match[3] ?? container);
    const inRange = [host, container].every((port) => port >= 1 && port <= 65_535);
    return inRange ? { address: match[1] ?? match[2], host, container } : undefined;
  },
};

export const ports = {
  key: 'ports',
  description: `The ports to forward, each ${MAPPING.forms}.`,
  form: listOf(parsed(MAPPING)),
  nearMiss: 'ignored',
  flags: {
    port: {
      takes: 'many',
      helpValue: '[HOST:]PORT',
      summary: 'Forward this port, not whatever listens.',
      impliesSandbox: true,
      read: eachOf(asParsed(MAPPING)),
    },
  },
  merge(written) {
    // Ports add up like any list, except that an empty one turns forwarding off.
    const sinceLastReset = written.slice(written.findLastIndex((list) => list.length === 0) + 1);
    return written.length > 0 ? lastOfEach(sinceLastReset.flat(), ({ host }) => String(host)) : undefined;
  },
  explain: {
    section: 'container',
    rows: (list, environment) =>
      list?.length
        ? rowsOf('port', list, ({ address, host, container }) => `${address ?? '127.0.0.1'}:${host} -> ${container}`)
        : [['ports', (list ?? allowedHosts(environment)) ? 'none' : 'whatever starts listening']],
    json: jsonOf,
  },
  overview: 'not shown',
  grant: {
    wording: { port: (address) => `accept connections from other machines on ${address}` },
    of: (list = []) =>
      list.flatMap(({ value: { address, host }, origin }) =>
        address === undefined || /^(127\.|::1$)/.test(address)
          ? []
          : { kind: 'port', subject: `${address}:${host}`, origin },
      ),
  },
  widening: { adds: 'channels', of: (list) => fromFiles(list).map(({ host }) => `take connections on port ${host}`) },
  personal: 'adds',
  onHost: 'ignored',
  onCluster: 'ignored',
  inInstall: empty,
  inService: empty,
  inFingerprint: 'no',
  inIdentity: (list) => list && valuesOf(list),
  forJoining: {
    show: (list) => (list ? listed(list.map(({ value }) => `${value.host}:${value.container}`)) : 'whatever listens'),
  },
} satisfies Setting<'ports'>;
