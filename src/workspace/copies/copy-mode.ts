import type { Environment } from '../../model/environment.js';
import type { Share } from '../../model/share.js';
import { workspaceOf } from '../../model/workspace.js';

/** What becomes of a copy's changes. */
export type CopyMode = 'applied' | 'reviewed' | 'outputs' | 'dropped';

export function copyModeOf(environment: Environment, { role, writable }: Pick<Share, 'role' | 'writable'>): CopyMode {
  const { bringsBack, guardsProject } = workspaceOf(environment);
  // A service reads the same isolated copy that its task writes.
  if (role === 'project' && bringsBack === 'outputs') return 'outputs';
  if (!writable) return 'dropped';
  return role === 'project' && guardsProject ? 'reviewed' : 'applied';
}

export function taskNameOf({ owner, agent }: Environment): string {
  return owner.replace(/^\w+:/, '') || (agent?.name ?? 'exec');
}
