import { chmodSync, existsSync, lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { codeOf, ExitStatus, messageOf, RunnerError } from './errors.js';
import { realPathOf } from './files.js';
import { withLock } from './lock.js';
import { ancestorsOf, isWithin } from './paths.js';
import { removeIfPresent, replaceAtomically, removeAbandonedTemporaries } from './replace.js';

/** One file that a command is to write. */
export interface FileWrite {
  /** Relative to the project's root. */
  readonly name: string;
  /** What the file must still hold, for a write that was worked out from it; null if it must not exist. */
  readonly before?: Buffer | null;
  /** Null removes the file. */
  readonly after: Buffer | string | null;
}

/** Runs `work` while no other run writes into this project, or into another in the same repository. */
export function withProjectLock<T>(root: string, work: () => T | Promise<T>): Promise<T> {
  return withLock(['project', repositoriesAround(root).at(-1) ?? root], work);
}

/** Writes all of these files, each atomically. If any of them may not be written, none is. */
export function writeInProject(root: string, writes: readonly FileWrite[]): Promise<void> {
  return withProjectLock(root, () => {
    const checked = writes.map((write) => ({ ...write, path: withWriteError(write.name, () => check(root, write)) }));
    for (const { name, path, after } of checked)
      withWriteError(name, () => (after === null ? removeIfPresent(path) : writeWhole(path, after)));
  });
}

/**
 * Where `path` really leads. Throws if a link in the project, which a task may have made, leads out of it or into .git.
 */
export function destinationOf(root: string, path: string): string {
  const top = realPathOf(repositoriesAround(root)[0] ?? root);
  function follow(step: string): string {
    if (step === dirname(step)) return step;
    const here = join(follow(dirname(step)), basename(step));
    const real = realPathOf(here);
    if (real === here || !isWithin(top, here)) return real;
    if (isWithin(top, real) && !/(^|\/)\.git(\/|$)/i.test(relative(top, real))) return real;
    throw new Error(`${relative(root, here)} is a link to ${real}, and runner writes through no link out of a project`);
  }
  return follow(resolve(root, path));
}

/** Replaces the file or link at `path`. A file keeps its mode. */
export function writeWhole(path: string, content: Buffer | string, newMode = 0o666): void {
  mkdirSync(dirname(path), { recursive: true });
  removeAbandonedTemporaries(dirname(path));
  const found = lstatSync(path, { throwIfNoEntry: false });
  replaceAtomically(path, (temporary) => {
    writeFileSync(temporary, content, { flag: 'wx', flush: true, mode: found?.isFile() ? 0o600 : newMode });
    if (found?.isFile()) chmodSync(temporary, found.mode & 0o777);
  });
}

function check(root: string, { name, before }: FileWrite): string {
  if (before === null && lstatSync(join(root, name), { throwIfNoEntry: false }))
    throw new RunnerError(ExitStatus.failure, `${name} already exists`, { hint: 'It was left as it is.' });
  const path = destinationOf(root, name);
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (found && !found.isFile()) throw new Error('something other than a file has that name');
  if (before && !(found && readFileSync(path).equals(before))) throw new Error('it has changed since it was read');
  return path;
}

function withWriteError<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof RunnerError) throw error;
    const reason = codeOf(error) === 'EACCES' ? 'permission denied' : messageOf(error);
    throw new RunnerError(ExitStatus.failure, `cannot write ${name}: ${reason}`, { cause: error });
  }
}

/** The repositories that contain a folder, nearest first. */
function repositoriesAround(folder: string): string[] {
  return ancestorsOf(folder).filter((each) => existsSync(join(each, '.git')));
}
