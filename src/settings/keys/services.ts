import type { Service } from '../../model/environment.js';
import { empty, fromFiles, lastOfEach, listed, valuesOf, type List } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { jsonOf, rowsOf } from '../display.js';
import { listOf, NON_EMPTY_TEXT } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    services: { written: List<string>; value: List<Service> };
  }
}

const namesOf = (list: List<Service>): List<string> => list.map(({ value, origin }) => ({ value: value.name, origin }));

/** The others have been approved one by one, and a task can do without them. */
const named = (list: List<Service>): List<Service> => list.filter(({ value }) => !value.isOptional);

export const services = {
  key: 'services',
  description: 'The names of services to start first, from runner.toml or the Compose file.',
  form: listOf(NON_EMPTY_TEXT),
  nearMiss: 'ignored',
  flags: {},
  merge: (written, context) =>
    context.findServices(written.length > 0 ? lastOfEach(written.flat()) : undefined, context),
  explain: { section: 'work', rows: (list) => rowsOf('service', namesOf(list)), json: (list) => jsonOf(namesOf(list)) },
  overview: { under: 'Network', lines: (list) => list.map(({ value }) => `the service ${value.name}`) },
  // A service's own environment asks for the grants that it needs.
  grant: 'none',
  widening: { adds: 'channels', of: (list) => fromFiles(named(list)).map(({ name }) => `use the service ${name}`) },
  personal: 'adds',
  onHost: ([first]) => first && { origin: first.origin, reason: 'its services cannot be reached' },
  onCluster: 'holds',
  inInstall: empty,
  inService: empty,
  inFingerprint: { part: 'services', of: (list) => list.map(({ value }) => fingerprintOf(value)) },
  inIdentity: (list) => valuesOf(namesOf(list)).sort(),
  forJoining: { show: (list) => listed(valuesOf(namesOf(named(list)))) },
} satisfies Setting<'services'>;

function fingerprintOf({ name, command, compose }: Service): unknown[] {
  return [name, command, ...(compose ? [compose.entrypoint, compose.command, compose.user] : [])];
}
