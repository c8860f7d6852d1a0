// What a package manager takes from the user's own settings.

import type { Caller } from '../system/caller.js';

export interface User {
  readonly caller: Caller;
  readonly root: string;
  /** The names of the task's secrets. */
  readonly secrets: readonly string[];
}

export interface UserRegistries {
  readonly variables?: Readonly<Record<string, string | undefined>>;
  /** Settings files, without logins. Their paths are absolute or start at the sandbox's home. */
  readonly files?: readonly { readonly path: string; readonly content: string }[];
  /** The registry addresses in `files`. */
  readonly addresses?: readonly string[];
  /** Whether the user has turned install scripts off for this manager. No project can turn them on again. */
  readonly ignoresScripts?: boolean;
}
