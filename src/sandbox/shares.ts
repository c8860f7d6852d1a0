import { dirname } from 'node:path';
import type { Repository } from '../git/repository.js';
import { runsAsBuilt, type Environment } from '../model/environment.js';
import { projectShare, type Share } from '../model/share.js';
import { workspaceOf } from '../model/workspace.js';
import { existingRealPath } from '../system/files.js';
import { isWithin } from '../system/paths.js';

/**
 * The host paths that a sandbox gets; of two with one target, the last wins. Git's control files are read-only, unless
 * a patch names them.
 */
export function sharesOf(environment: Environment, repository: Repository | undefined): Share[] {
  if (runsAsBuilt(environment)) return [];
  const { top, patches } = environment;
  const { isCopied, isLive } = workspaceOf(environment);
  const project = projectShare(environment);
  const git = (path: string, isWritable: boolean): Share => ({
    source: path,
    target: path,
    writable: isWritable,
    role: 'git',
  });
  const folders = isCopied ? [] : (repository?.folders ?? []);
  const others = repository?.otherWorktrees ?? [];
  // Mounting a missing path would create it on the host, and a link could lead anywhere.
  const guarded = (
    isLive ? [...(repository?.controlFiles ?? []).filter((path) => !others.includes(dirname(path))), ...others] : []
  )
    .flatMap((path) => existingRealPath(path) ?? [])
    .filter((path) => path !== top && [top, ...folders].some((folder) => isWithin(folder, path)));
  const shares: Share[] = [
    project,
    ...(isLive ? anchorsOf(environment) : []),
    ...folders.map((folder) => git(folder, project.writable)),
    ...guarded.map((path) => git(path, false)),
    ...patches.map(({ value }): Share => ({
      source: value.source,
      target: value.target,
      writable: value.writable,
      role: 'patch',
    })),
  ];
  return [...new Map(shares.map((share) => [share.target, share])).values()];
}

/**
 * Mounts the parent folders of read-only patches, so that they cannot be renamed. A patch would move with a renamed
 * parent, and leave its path free for the task to fill.
 */
function anchorsOf({ top, patches }: Environment): Share[] {
  const readOnlyPaths = patches.flatMap(({ value: { target, source, writable } }) =>
    !writable && source === target && isWithin(top, target) ? target : [],
  );
  const parentsOf = (path: string): string[] =>
    isWithin(dirname(path), top) ? [] : [...parentsOf(dirname(path)), dirname(path)];
  return readOnlyPaths
    .flatMap(parentsOf)
    .filter(
      (path) => !readOnlyPaths.some((other) => isWithin(other, path)) && !/\/\.git(\/|$)/.test(path.slice(top.length)),
    )
    .map((path) => ({ source: path, target: path, writable: true, role: 'anchor' }));
}

/** Whether git's files can be changed from inside, but for those that are mounted read-only. */
export function mountsGitWritable(shares: readonly Share[]): boolean {
  return shares.some(({ role, writable }) => role === 'git' && writable);
}
