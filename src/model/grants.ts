import type { Field, GrantKindOf } from './settings.js';
import type { Origin } from './source.js';

/** Something that a task gets beyond the project and the outbound network. */
export interface Grant {
  /** A setting's kind, or one for what the sandbox's folders happen to hold. */
  readonly kind: GrantKindOf<Field> | 'home' | 'own-files';
  readonly subject: string;
}

export interface GrantRequest extends Grant {
  readonly origin: Origin;
}
