import { join } from 'node:path';
import { inScratchFolder } from '../../image/scratch.js';
import { signatureOf, type Entry } from '../../model/changes.js';
import { ExitStatus, messageOf, RunnerError } from '../../model/errors.js';
import type { Listing } from '../../model/evidence.js';
import { PathPatterns } from '../../model/path-patterns.js';
import { writeChanges } from './apply.js';
import { CopyFiles } from './copy-files.js';
import { entryAt } from './entries.js';
import { additions } from './host-files.js';

/** Writes to the project those of an isolated run's outputs that it does not have already. */
export async function deliver(root: string, outputs: Listing, fileFor: (hash: string) => string): Promise<void> {
  const fresh = new Map<string, Entry>();
  for (const [path, entry] of outputs) {
    const present = await entryAt(root, path);
    if (!present || signatureOf(present) !== signatureOf(entry)) fresh.set(path, entry);
  }
  try {
    writeChanges(root, additions(fresh), fileFor);
  } catch (error) {
    throw new RunnerError(ExitStatus.failure, `cannot bring the outputs back: ${messageOf(error)}`, { cause: error });
  }
}

export function deliverFromCopy(root: string, files: CopyFiles, wanted: readonly PathPatterns[]): Promise<void> {
  return inScratchFolder(async (folder) => {
    const fileFor = (name: string): string => join(folder, name);
    const matches = (path: string): boolean => wanted.some((patterns) => patterns.matches(path));
    await deliver(root, await files.scan({ matches }, { fileFor }), fileFor);
  });
}
