import type { Environment } from './environment.js';
import { workspaceOf } from './workspace.js';

/** A host path that the sandbox is to see, by a bind mount or as a copy. */
export interface Share {
  readonly source: string;
  readonly target: string;
  readonly writable: boolean;
  /** An `anchor` is a folder of the project's, mounted over itself so that it cannot be renamed. A `mask` covers a hidden path. */
  readonly role: 'project' | 'patch' | 'git' | 'anchor' | 'mask';
}

export function projectShare(environment: Environment): Share {
  const { top, topdir, service } = environment;
  return { source: top, target: topdir, writable: workspaceOf(environment).isWritable && !service, role: 'project' };
}
