import { fromFiles, strongest, unlessBlank, unset, type Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { jsonOf, rowsOf } from '../display.js';
import { asText, TEXT } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    stateKey: { value: Optional<string> };
  }
}

export const stateKey = {
  key: 'state_key',
  description: 'Keeps /state between runs.',
  form: TEXT,
  nearMiss: 'ignored',
  flags: {
    'state-key': {
      takes: 'one',
      helpValue: 'KEY',
      summary: 'Keep /state between runs under this key.',
      impliesSandbox: true,
      read: asText,
    },
  },
  merge: (written, { isIsolated, flags }) => unlessBlank(isIsolated ? flags.stateKey : strongest(written)),
  explain: {
    section: 'container',
    rows: (key) => (key ? rowsOf('state key', key) : [['state key', 'none: /state is thrown away']]),
    json: jsonOf,
  },
  overview: 'not shown',
  grant: 'none',
  widening: {
    adds: 'channels',
    of: (key) => fromFiles(key && [key]).map((name) => `use the state ${JSON.stringify(name)}`),
  },
  personal: 'adds',
  onHost: 'ignored',
  onCluster: (key) =>
    key && { origin: key.origin, what: 'a state key', hint: 'Nothing of a pod lasts. The shared cache keeps results.' },
  inInstall: unset,
  inService: unset,
  inFingerprint: 'no',
  inIdentity: 'by the spec',
  forJoining: {
    show: (key) => key?.value ?? 'none',
    // A state key that nobody has set comes and goes with what is detected.
    isExcused: (running, wanted) => running.declared.stateKey?.value === wanted.declared.stateKey?.value,
  },
} satisfies Setting<'stateKey'>;
