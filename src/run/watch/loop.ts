import { relative } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Emit } from '../../model/events.js';
import { messageOf } from '../../system/errors.js';
import { Stopped, type Stopper } from '../../system/stopper.js';
import { watchChanges, type Watch, type WatchTarget } from './changes.js';
import { OwnOutputs, type Change, type RunRecord } from './own-outputs.js';

/** A file that never stops changing, such as a log, can put a run off by this many debounce periods at most. */
const LONGEST_WAIT = 6;

/** File times are coarse. After this long, an edit stands out from the run's own writes. */
const SETTLE_MS = 70;

export interface WatchOptions extends WatchTarget {
  readonly debounce: number;
  readonly emit: Emit;
  /**
   * Performs one run, reports its failures, and throws only when stopped. Passes its tasks' files to `include` before
   * they start.
   */
  readonly runOnce: (stopper: Stopper, include: Watch['include']) => Promise<void>;
}

/** Runs a target now, and again after each change, until stopped. */
export class WatchLoop {
  readonly #outputs = new OwnOutputs();
  /** The first change to each path in the current batch. */
  readonly #pending = new Map<string, Change>();
  #run: RunRecord = { number: 0, startedAt: 0 };
  #timer?: NodeJS.Timeout;
  #waitingSince = 0;
  #rerun: (delay: number) => void = () => undefined;

  constructor(private readonly options: WatchOptions) {}

  async run(stopper: Stopper): Promise<never> {
    const { emit } = this.options;
    const watch = watchChanges(
      this.options,
      (change) => this.#notice(change),
      (error) => emit({ type: 'warning', diagnostic: { message: `cannot watch everything: ${messageOf(error)}` } }),
    );
    try {
      for (;;) await stopper.branch((own) => this.#runUntilChange(watch, stopper, own));
    } finally {
      clearTimeout(this.#timer);
      watch.close();
    }
  }

  async #runUntilChange(watch: Watch, parent: Stopper, stopper: Stopper): Promise<void> {
    const run: RunRecord = (this.#run = { number: this.#run.number + 1, startedAt: Date.now() });
    const changed = new Promise<number>((resolve) => {
      this.#rerun = (wait) => {
        if (run.endedAt === undefined && !stopper.signal) stopper.stop('SIGTERM');
        resolve(wait);
      };
    });
    try {
      await this.options.runOnce(stopper, (files) => watch.include(files));
      run.endedAt = Date.now();
      await delay(SETTLE_MS);
      this.options.emit({ type: 'notice', text: 'waiting for changes' });
    } catch (error) {
      if (!(error instanceof Stopped) || error.signal !== 'SIGTERM' || parent.signal) throw error;
    }
    await parent.race(changed.then(delay));
    // The next run starts after all pending changes, and so sees them.
    clearTimeout(this.#timer);
    this.#pending.clear();
  }

  #notice(change: Change): void {
    if (this.#outputs.isKnown(change, this.#run)) return;
    if (this.#pending.size === 0) this.#waitingSince = Date.now();
    const earlier = this.#pending.get(change.path);
    // A temporary file has come and gone; or what the run wrote has been changed again since it ended.
    const kind = earlier && change.kind !== 'unlink' ? (earlier.kind === 'add' ? 'add' : 'change') : change.kind;
    if (earlier?.kind === 'add' && change.kind === 'unlink') this.#pending.delete(change.path);
    else if (!earlier || change.at > (this.#run.endedAt ?? Infinity))
      this.#pending.set(change.path, { ...change, kind });
    const { debounce } = this.options;
    clearTimeout(this.#timer);
    const wait = Math.min(debounce, this.#waitingSince + debounce * LONGEST_WAIT - Date.now());
    this.#timer = setTimeout(() => this.#processPending(), Math.max(0, wait));
  }

  #processPending(): void {
    const changes = [...this.#pending.values()];
    this.#pending.clear();
    const edits = changes.filter((change) => this.#outputs.classify(change, this.#run) === 'edit');
    const outputs = changes.filter((change) => !edits.includes(change));
    if (outputs.length > 0) this.#report(outputs, 'seems to be written by the run itself, and will not restart it');
    if (edits.length === 0) return;
    this.#report(edits, 'changed');
    this.#rerun(edits.reduce((longest, edit) => Math.max(longest, this.#outputs.delayAfter(edit)), 0));
  }

  #report([first, ...others]: readonly Change[], what: string): void {
    const name =
      relative(this.options.root, first?.path ?? '') + (others.length > 0 ? ` (and ${others.length} more)` : '');
    this.options.emit({ type: 'notice', text: `${name} ${what}` });
  }
}
