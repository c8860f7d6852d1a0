import type { Origin } from './source.js';

export const GRANT_KINDS = [
  'read',
  'write',
  'variable',
  'ssh-agent',
  'host-network',
  'port',
  'home',
  'own-files',
  'host',
  'secret',
  'host-port',
] as const;

/** Something that a task gets beyond the project and the outbound network. */
export interface Grant {
  readonly kind: (typeof GRANT_KINDS)[number];
  readonly subject: string;
}

export interface GrantRequest extends Grant {
  readonly origin: Origin;
}
