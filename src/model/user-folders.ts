import { isAbsolute, join } from 'node:path';
import type { Caller } from './environment.js';

/** Where runner keeps what it remembers for a user, outside any project. */
export function stateFolder({ variables, home }: Caller): string {
  const chosen = variables.XDG_STATE_HOME;
  return join(chosen && isAbsolute(chosen) ? chosen : join(home, '.local/state'), 'runner');
}
