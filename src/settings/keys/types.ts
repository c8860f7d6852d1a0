import { strongest, unset, type Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { BOOLEAN } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    types: { value: Optional<boolean> };
  }
}

export const types = {
  key: 'types',
  description: "Keeps the types of the sandbox's packages in the host's node_modules, for your editor.",
  form: BOOLEAN,
  nearMiss: 'ignored',
  flags: {},
  merge: strongest,
  explain: shown('container', 'types'),
  overview: 'not shown',
  // It acts only where the task can write the project itself, and what it writes cannot run.
  grant: 'none',
  widening: 'none',
  personal: 'adds',
  onHost: 'ignored',
  onCluster: 'ignored',
  inInstall: unset,
  inService: unset,
  inFingerprint: 'no',
  inIdentity: 'no',
  forJoining: 'may differ',
} satisfies Setting<'types'>;
