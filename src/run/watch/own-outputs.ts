import type { Change as FileChange } from '../../system/tree-watcher.js';

/** What the tasks' patterns say of a file: that it is read, or that the run makes it and then reads it. */
export type Role = 'input' | 'generated';

export interface Change extends FileChange {
  readonly role?: Role;
}

export interface RunRecord {
  readonly number: number;
  readonly startedAt: number;
  endedAt?: number;
}

/**
 * How many runs in a row must change a file, while still running, before it counts as an output. The bar is higher than
 * for finished runs, as someone may keep saving one file under a running server.
 */
const REPEATS_WHILE_RUNNING = { created: 3, existing: 5 };
const REPEATS_WHEN_FINISHED = 2;

const TOLERANCE_MS = 300;

interface Candidate {
  readonly run: number;
  readonly offset: number;
  readonly repeats: number;
  readonly created: boolean;
  readonly isOutput: boolean;
}

/**
 * Learns which files the task itself writes. The system does not say who changed a file, but a task's outputs give
 * themselves away: they change during every run, at about the same point in it, and never between runs.
 */
export class OwnOutputs {
  readonly #candidates = new Map<string, Candidate>();

  isKnown({ path, at, role }: Change, run: RunRecord): boolean {
    const isOutput = role === 'generated' || this.#candidates.get(keyOf(path))?.isOutput === true;
    return isOutput && happenedDuring(at, run);
  }

  /**
   * How long to hold back the restart that a change has caused. An editor that saves at a steady pace also hits the
   * same point of every run, but only the task's own writes follow a run that starts late.
   */
  delayAfter({ path }: Change): number {
    const { repeats = 0, offset = 0 } = this.#candidates.get(keyOf(path)) ?? {};
    return repeats === REPEATS_WHEN_FINISHED ? 2 * Math.max(TOLERANCE_MS, offset / 10) : 0;
  }

  /** Decides whether the task or the user changed a path, from its first change in the current batch. */
  classify(change: Change, run: RunRecord): 'output' | 'edit' {
    const key = keyOf(change.path);
    if (!happenedDuring(change.at, run)) {
      this.#candidates.delete(key);
      return 'edit';
    }
    const earlier = this.#candidates.get(key);
    if (earlier?.run === run.number) return earlier.isOutput ? 'output' : 'edit';
    const offset = change.at - run.startedAt;
    // A file that `inputs` names is most likely the user's, so it always has to meet the highest bar.
    const isInput = change.role === 'input';
    const finished = run.endedAt !== undefined && !isInput;
    const again =
      earlier?.run === run.number - 1 &&
      (finished || Math.abs(offset - earlier.offset) <= Math.max(TOLERANCE_MS, offset / 10));
    const repeats = again ? earlier.repeats + 1 : 1;
    const created = earlier?.created ?? change.kind === 'add';
    const needed = finished
      ? created && run.number === 1
        ? 1
        : REPEATS_WHEN_FINISHED
      : REPEATS_WHILE_RUNNING[created && !isInput ? 'created' : 'existing'];
    this.#candidates.set(key, { run: run.number, offset, repeats, created, isOutput: repeats >= needed });
    return repeats >= needed ? 'output' : 'edit';
  }
}

function happenedDuring(at: number, { endedAt = Infinity }: RunRecord): boolean {
  return at <= endedAt;
}

/**
 * A path with its hashes and timestamps masked. Outputs such as `app-3f9a12.js` and `run-1703155200.log` have a new
 * name each time.
 */
function keyOf(path: string): string {
  return path.replace(/[\da-f]{6,}(?=[^/]*$)/gi, '#');
}
