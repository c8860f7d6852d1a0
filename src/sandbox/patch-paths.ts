import { lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Environment, Patch, ResolvedPatch } from '../model/environment.js';
import type { Emit } from '../model/events.js';
import type { Sourced } from '../model/source.js';
import { workspaceOf } from '../model/workspace.js';
import { codeOf, messageOf, SandboxError } from '../system/errors.js';
import { existingRealPath } from '../system/files.js';
import { isWithin } from '../system/paths.js';
import { STATE_DIRECTORY } from './state-folders.js';

/** Refuses mounts that cannot work, whatever runs before them. */
export function checkPaths({ root, patches }: Environment): void {
  if (root === '/')
    throw new SandboxError('the root directory cannot be mounted as a project', { hint: 'Change to a project first.' });
  for (const patch of patches) {
    withPatchErrors(patch, ({ path, source, kind }) => {
      if (path === '/' || path === STATE_DIRECTORY) throw new Error('the sandbox needs that path itself');
      const isDirectory = statSync(source, { throwIfNoEntry: false })?.isDirectory();
      if (kind === 'file' && isDirectory === true) throw new Error('it is a directory, but is listed under `file`');
      if (kind === 'dir' && isDirectory === false) throw new Error('it is a file, but is listed under `dir`');
    });
  }
}

/**
 * Creates the paths that patches name, if they are missing, and returns the environment with those that can be mounted.
 * To keep a path of the project read-only is no request to create it.
 */
export function preparePaths(environment: Environment, emit: Emit): Environment {
  const { top } = environment;
  const { guardsProject } = workspaceOf(environment);
  checkPaths(environment);
  const patches = environment.patches.filter((patch) =>
    withPatchErrors(patch, ({ path, source, kind, writable }) => {
      let nearestExisting = source;
      while (!lstatSync(nearestExisting, { throwIfNoEntry: false })) nearestExisting = dirname(nearestExisting);
      if (existingRealPath(nearestExisting) !== nearestExisting)
        throw new Error('it has become a link since this run began');
      if (nearestExisting === source) return true;
      const shouldCreate =
        writable || !isWithin(top, source) || (patch.origin.typed && !guardsProject && !/\/\.git\//.test(source));
      if (shouldCreate) create(source, kind);
      else if (!guardsProject) throw new Error('it does not exist, and so cannot be kept read-only');
      else emit({ type: 'warning', diagnostic: { message: `the patch ${path} is left out: it does not exist` } });
      return shouldCreate;
    }),
  );
  return patches.length === environment.patches.length ? environment : { ...environment, patches };
}

/** Left to the engine, a missing path would belong to root and always be a directory. */
function create(source: string, kind: Patch['kind']): void {
  mkdirSync(kind === 'file' ? dirname(source) : source, { recursive: true });
  // Appending nothing, so that a file that another run has just made and filled is kept.
  if (kind === 'file') writeFileSync(source, '', { flag: 'a', mode: 0o600 });
}

function withPatchErrors<T>({ value, origin }: Sourced<ResolvedPatch>, action: (patch: ResolvedPatch) => T): T {
  try {
    return action(value);
  } catch (error) {
    const reason = codeOf(error) === 'EACCES' ? 'permission denied' : messageOf(error);
    throw new SandboxError(`cannot use ${value.path} as a patch: ${reason}`, { location: origin.locate?.() });
  }
}
