import { strongest, unset, type Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { BOOLEAN } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    sshAgent: { value: Optional<boolean>; grant: 'ssh-agent' };
  }
}

export const sshAgent = {
  key: 'ssh_agent',
  description: 'Forwards your SSH agent.',
  form: BOOLEAN,
  nearMiss: 'ignored',
  flags: {},
  merge: strongest,
  explain: shown('container', 'ssh agent'),
  overview: { under: 'From you', lines: (agent) => (agent?.value ? ['your SSH agent'] : []) },
  grant: {
    wording: { 'ssh-agent': () => 'use the keys in your SSH agent' },
    of: (agent) => (agent?.value ? [{ kind: 'ssh-agent', subject: '', origin: agent.origin }] : []),
  },
  widening: 'by its grant',
  personal: 'adds',
  onHost: 'holds',
  onCluster: 'holds',
  inInstall: unset,
  inService: unset,
  inFingerprint: 'no',
  inIdentity: 'by the spec',
  forJoining: { show: (agent) => String(agent?.value ?? false) },
} satisfies Setting<'sshAgent'>;
