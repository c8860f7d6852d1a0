import { existsSync, statSync } from 'node:fs';
import type { FoundEngine } from './discovery.js';

/** What about an engine changes the containers that runner asks it for. */
export interface Traits {
  /** The user who runs it is root in its containers, and no other user there is them. */
  readonly rootless: boolean;
  readonly selinux: boolean;
}

export interface EngineInfo {
  readonly ServerVersion?: string;
  readonly SecurityOptions?: readonly string[] | null;
  readonly MemoryLimit?: boolean;
}

export function traitsIn({ SecurityOptions }: EngineInfo): Traits {
  const has = (name: string): boolean =>
    SecurityOptions?.some((option) => option.split(',').includes(`name=${name}`)) ?? false;
  return { rootless: has('rootless'), selinux: has('selinux') };
}

/** Asking takes time, and the usual engines have nothing to tell: root's own Docker without SELinux, and those on a Mac. */
export function mayHaveTraits({ isPodman }: FoundEngine, socket: string | undefined): boolean {
  if (isPodman || socket === undefined || existsSync('/sys/fs/selinux/enforce')) return true;
  return process.platform === 'linux' && !(/^(\/var)?\/run\/docker\.sock$/.test(socket) && statSync(socket).uid === 0);
}
