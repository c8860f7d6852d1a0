import type { Field, GrantKindOf } from './settings.js';
import type { Origin } from './source.js';

/** Something that a task gets beyond the project and the outbound network. */
export interface Grant {
  /** A setting's kind, or one for what the sandbox's folders hold, for Compose's services, or for the personal file. */
  readonly kind:
    GrantKindOf<Field> | 'home' | 'own-files' | 'service' | 'service-variable' | 'beyond-personal' | 'profile';
  readonly subject: string;
  /** Whether runner has come upon it by itself. `--trust` does not cover it, so that no CI job changes unasked. */
  readonly isUnasked?: boolean;
}

export interface GrantRequest extends Grant {
  readonly origin: Origin;
}
