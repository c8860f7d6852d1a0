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

export const services = {
  key: 'services',
  description: 'The names of services to start first.',
  form: listOf(NON_EMPTY_TEXT),
  nearMiss: 'ignored',
  flags: {},
  merge: (written, { findService }) => lastOfEach(written.flat()).map(findService),
  explain: { section: 'work', rows: (list) => rowsOf('service', namesOf(list)), json: (list) => jsonOf(namesOf(list)) },
  overview: { under: 'Network', lines: (list) => list.map(({ value }) => `the service ${value.name}`) },
  // A service's own environment asks for the grants that it needs.
  grant: 'none',
  widening: { adds: 'channels', of: (list) => fromFiles(list).map(({ name }) => `use the service ${name}`) },
  onHost: ([first]) => first && { origin: first.origin, reason: 'its services cannot be reached' },
  onCluster: 'holds',
  inInstall: empty,
  inService: empty,
  inFingerprint: { part: 'services', of: (list) => list.map(({ value }) => [value.name, value.command]) },
  inIdentity: (list) => valuesOf(namesOf(list)).sort(),
  forJoining: { show: (list) => listed(valuesOf(namesOf(list))) },
} satisfies Setting<'services'>;
