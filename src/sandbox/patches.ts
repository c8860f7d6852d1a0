import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Caller, Environment, Patch } from '../model/environment.js';
import { codeOf, messageOf, SandboxError } from '../model/errors.js';
import { isWithin } from '../model/paths.js';
import { STATE_DIRECTORY } from './variables.js';

/** Refuses mounts that cannot work or that give away far more than a project, and creates missing patch paths. */
export function prepareMounts({ root, patches }: Environment, caller: Caller, trusted: boolean): void {
  if (root === '/') {
    throw new SandboxError('the root directory cannot be mounted as a project', { hint: 'Change to a project first.' });
  }
  if (!trusted && isWithin(root, caller.home)) {
    throw new SandboxError(`the project root, ${root}, holds your home directory: the sandbox would see all of it`, {
      hint: 'Change to a project first, or allow this with --trust or RUNNER_TRUST=1.',
    });
  }
  for (const { value: patch, origin } of patches) {
    try {
      if (patch.path === '/' || patch.path === STATE_DIRECTORY) throw new Error('the sandbox needs that path itself');
      ensureExists(patch);
    } catch (error) {
      const reason = codeOf(error) === 'EACCES' ? 'permission denied' : messageOf(error);
      throw new SandboxError(`cannot use ${patch.path} as a patch: ${reason}`, { location: origin.locate?.() });
    }
  }
}

/** Left to the engine, a missing path would belong to root and always be a directory. */
function ensureExists({ path, kind }: Patch): void {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing) {
    if (kind === 'file' && existing.isDirectory()) throw new Error('it is a directory, but is listed under `file`');
    if (kind === 'dir' && !existing.isDirectory()) throw new Error('it is a file, but is listed under `dir`');
    return;
  }
  mkdirSync(kind === 'file' ? dirname(path) : path, { recursive: true });
  // Appending nothing, so that a file that another run has just made and filled is kept.
  if (kind === 'file') writeFileSync(path, '', { flag: 'a', mode: 0o600 });
}
