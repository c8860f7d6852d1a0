import { existsSync, lstatSync, mkdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { TYPES_RECORD } from '../ecosystems/host-types.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { codeOf, messageOf, SandboxError } from '../system/errors.js';
import { entriesIn, readIfPresent } from '../system/files.js';
import { processState, processLabel } from '../system/process-id.js';

const POLL_MS = 10;

/**
 * The empty folders in a project that volumes are mounted on. Left to the engine they would be root's, and left behind
 * they would make a script's `[ -d node_modules ]` true. So runner makes them, and the last run to leave removes them.
 *
 * Removing one takes the volume away from any sandbox that has it. So each folder that runner has made has a record:
 * `path`, and a file `using.OWNER` or `removing.OWNER` for each run. A run writes its own before it looks for others'.
 */
export class MountPoints {
  readonly #records: string;
  readonly #held = new Set<string>();
  #isKept = false;

  constructor(caller: Caller) {
    this.#records = join(stateFolder(caller), 'mount-points-v1');
  }

  /** Creates the missing folders, and marks those that runner made as in use by this run. */
  async hold(paths: readonly string[]): Promise<void> {
    for (const path of paths) {
      const record = join(this.#records, digestOf(path));
      if (lstatSync(path, { throwIfNoEntry: false }) && !existsSync(record)) continue;
      if (mark(record, 'using')) {
        this.#held.add(record);
        while (isMarkedByOtherRun(record, 'removing')) await delay(POLL_MS);
      }
      if (makeFolder(path) && this.#held.has(record)) writeFileSync(join(record, 'path'), path);
    }
  }

  /**
   * Keeps the folders after this run, for a spare that mounts on them. A run without a spare, or `prune`, removes them.
   */
  keep(): void {
    this.#isKept = true;
  }

  release(): void {
    for (const record of this.#held) {
      rmSync(join(record, `using.${processLabel()}`), { force: true });
      if (!this.#isKept) removeIfUnused(record);
    }
    this.#held.clear();
  }

  /** Removes the kept folders whose paths `isChosen` accepts. Call once their spares are gone. */
  removeKept(isChosen: (path: string) => boolean): void {
    for (const { name } of entriesIn(this.#records)) {
      const record = join(this.#records, name);
      if (isChosen(readIfPresent(join(record, 'path')))) removeIfUnused(record);
    }
  }
}

/**
 * Writes this run's `ACTIVITY.OWNER` file. Returns false if the state folder cannot be written, which only means that
 * the mount point is never removed.
 */
function mark(record: string, activity: string): boolean {
  try {
    mkdirSync(record, { recursive: true, mode: 0o700 });
    writeFileSync(join(record, `${activity}.${processLabel()}`), '');
    return true;
  } catch (error) {
    // Another run has just removed the record.
    return codeOf(error) === 'ENOENT' && existsSync(join(record, '..')) && mark(record, activity);
  }
}

/** Whether another live run has marked the record with this activity. Removes the marks of dead runs. */
function isMarkedByOtherRun(record: string, activity: string): boolean {
  return entriesIn(record).some(({ name }) => {
    const [kind, owner] = name.split('.');
    if (kind !== activity || owner === processLabel()) return false;
    if (processState(owner) === 'gone') rmSync(join(record, name), { force: true });
    return existsSync(join(record, name)) && (activity === 'using' || processState(owner) !== 'elsewhere');
  });
}

function makeFolder(path: string): boolean {
  try {
    mkdirSync(path);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw new SandboxError(`cannot make a place for the sandbox's dependencies: ${messageOf(error)}`, {
      hint: 'Run with --isolated, which works on a copy; or with --no-install.',
    });
  }
}

function removeIfUnused(record: string): void {
  if (!mark(record, 'removing')) return;
  const path = readIfPresent(join(record, 'path'));
  if (!isMarkedByOtherRun(record, 'using')) {
    if (path) removeIfEmpty(path);
    // A folder that holds types is still runner's, to go once they have.
    if (!path || !existsSync(join(path, TYPES_RECORD))) rmSync(join(record, 'path'), { force: true });
  }
  rmSync(join(record, `removing.${processLabel()}`), { force: true });
  removeIfEmpty(record);
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // The folder is not empty: the user has installed into the mount point, or another run has marked the record.
  }
}
