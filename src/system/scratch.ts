// `promises` is loaded at its first use, which a run seldom comes to.
import { lstatSync, mkdirSync, promises, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Caller } from './caller.js';
import { digestOf } from './digest.js';
import { codeOf, ExitStatus, messageOf, RunnerError, SandboxError } from './errors.js';
import { processLabel, processState } from './process-id.js';

const PREFIX = 'runner-scratch-';
/** The longest path that a socket can have on macOS. Linux allows four bytes more. */
const MAX_SOCKET_PATH = 103;

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await makeScratchFolder();
  try {
    return await work(folder);
  } finally {
    await promises.rm(folder, { recursive: true, force: true });
  }
}

/** The caller removes the folder. If it is killed first, a later run does. */
export function makeScratchFolder(): Promise<string> {
  return promises.mkdtemp(join(tmpdir(), `${PREFIX}${processLabel().replace(':', '.')}-`)).catch((error: unknown) => {
    throw new RunnerError(
      ExitStatus.failure,
      `cannot make a folder in ${tmpdir()}: ${codeOf(error) ?? messageOf(error)}`,
      {
        hint: 'Set TMPDIR to a folder that you can write.',
      },
    );
  });
}

/** Removes the folders of runs that were killed. */
export async function removeAbandonedScratchFolders(): Promise<void> {
  for (const name of readdirSync(tmpdir())) {
    const owner = name.startsWith(PREFIX) ? name.slice(PREFIX.length).replace('.', ':').replace(/-.*/, '') : undefined;
    if (!owner || processState(owner) !== 'gone') continue;
    // Another user's folder could lead anywhere, so it is left alone.
    const path = join(tmpdir(), name);
    if (lstatSync(path, { throwIfNoEntry: false })?.uid === process.getuid?.())
      await promises.rm(path, { recursive: true, force: true });
  }
}

/** A lasting folder of the caller's own in the temporary one, where another user could have made it first. */
export function privateTemporaryFolder({ uid }: Caller, name: string, parent = tmpdir()): string {
  const folder = join(parent, `runner-${name}-${uid}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const found = lstatSync(folder);
  if (found.isDirectory() && found.uid === uid && (found.mode & 0o077) === 0) return folder;
  throw new SandboxError(`${folder} is not a folder that only you can open`, { hint: 'Remove it.' });
}

/** The socket that belongs to a private folder: in that folder, unless its path would be too long. */
export function socketPathFor(caller: Caller, folder: string): string {
  const usual = join(folder, 'socket');
  if (Buffer.byteLength(usual) <= MAX_SOCKET_PATH) return usual;
  return join(privateTemporaryFolder(caller, 'sockets', '/tmp'), digestOf(folder));
}
