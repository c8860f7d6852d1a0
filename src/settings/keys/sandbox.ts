import type { Sourced } from '../../model/source.js';
import { BY_VALUE, unlessTyped } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { BOOLEAN } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    sandbox: { value: Sourced<boolean>; grant: 'host' };
  }
}

export const sandbox = {
  key: 'sandbox',
  description: 'Whether the task runs in a container.',
  form: BOOLEAN,
  nearMiss: (value) => value === true || value === 'true',
  flags: {
    sandbox: {
      takes: 'nothing',
      summary: 'Run in a container.',
      impliesSandbox: true,
      read: (origin) => ({ value: true, origin }),
    },
    host: {
      takes: 'nothing',
      summary: 'Run on the host, with no container.',
      impliesSandbox: false,
      read: (origin) => ({ value: false, origin }),
    },
  },
  merge: (_, settled) => settled.sandbox,
  explain: shown('place', 'runs in', (isSandboxed: boolean) => (isSandboxed ? 'sandbox' : 'host')),
  overview: 'not shown',
  // A sandboxed task needs none. One that has left its sandbox has the environment's `hostGrant`.
  grant: { wording: { host: (_, task) => `run ${JSON.stringify(task)} on the host, not in a sandbox` }, of: () => [] },
  widening: {
    aspects: {
      place: {
        storedAs: 'list',
        of: (setting) => unlessTyped(setting, !setting.value || []),
        unlimited: 'run on the host, not in a sandbox',
      },
    },
  },
  personal: ({ value }) => value,
  onHost: 'holds',
  onCluster: 'holds',
  inInstall: 'inherited',
  inService: 'inherited',
  inFingerprint: BY_VALUE,
  inIdentity: 'no',
  forJoining: 'may differ',
} satisfies Setting<'sandbox'>;
