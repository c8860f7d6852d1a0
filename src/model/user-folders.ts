import { isAbsolute, join } from 'node:path';
import type { Caller } from './environment.js';

/** Where runner keeps what it remembers for a user, outside any project. */
export function stateFolder({ variables, home }: Caller): string {
  return ownFolderIn(variables.XDG_STATE_HOME, join(home, '.local/state'));
}

/** The same for what can be deleted at no loss but time. */
export function cacheFolder({ variables, home }: Caller): string {
  return ownFolderIn(variables.XDG_CACHE_HOME, join(home, '.cache'));
}

function ownFolderIn(chosen: string | undefined, usual: string): string {
  return join(chosen && isAbsolute(chosen) ? chosen : usual, 'runner');
}
