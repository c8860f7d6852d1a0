// The life of a copy whose changes come back, and of its change set. docs/architecture.md lists the states.
// Whoever changes a set's state is its one `Owner` for that time, and no other code deletes a set or a copy.
import type { EngineContext } from '../../engine/engine.js';
import { OverlayError } from '../../engine/errors.js';
import { isEmpty, type ChangeSet } from '../../model/changes.js';
import type { Caller } from '../../system/caller.js';
import { ExitStatus, messageOf, RunnerError, SandboxError } from '../../system/errors.js';
import { acquireLock, isLocked } from '../../system/lock.js';
import { Stopped } from '../../system/stopper.js';
import { applyChangeSet, type Applied } from '../apply.js';
import type { Baseline, ChangeStore } from '../store.js';
import { collect, type Collected } from './collect.js';
import { CopyContainer, type CopyContext } from './copy-container.js';
import { findLayer, SnapshotError, volumeNames, withLayer } from './copy-volumes.js';

/** How long the containers of a killed run may take to go, on a busy machine. */
const DYING_MS = 5_000;

/** Runs work on the engine. It is only asked for when a copy has to be reached. */
export type WithEngine = <T>(work: (context: CopyContext) => Promise<T>) => Promise<T>;

const ownerLock = (id: string): unknown => ['change set', id];
/** Held besides the owner's lock while tasks may write the copy, to tell other commands not to wait for the owner. */
const inUseLock = (id: string): unknown => ['copy in use', id];

/** The one process that may collect, apply or delete a change set and its copy. */
export class Owner {
  /** Kept by the run that made the copy, as that of a large project is slow to read again. */
  #baseline?: Baseline;

  /** For the run that is about to make the copy. The set is saved only once it has an owner. */
  static async ofNewSet(store: ChangeStore, set: ChangeSet, withEngine: WithEngine): Promise<Owner> {
    const endUse = await acquireLock(inUseLock(set.id));
    const owner = new Owner(store, set, withEngine, await acquireLock(ownerLock(set.id)), endUse);
    try {
      store.save(set);
      return owner;
    } catch (error) {
      store.remove(set.id);
      owner.release();
      throw error;
    }
  }

  /**
   * Waits for a set's owner to finish with it or die, and then runs `work` as its owner. A run whose tasks are still at
   * work is not waited for. Resolves with undefined if the set has gone meanwhile.
   */
  static async takeOver<T>(
    store: ChangeStore,
    id: string,
    work: (owner: Owner) => Promise<T>,
    { withEngine, onWait }: { readonly withEngine: WithEngine; readonly onWait?: () => void },
  ): Promise<T | 'in use' | undefined> {
    if (isLocked(inUseLock(id))) return 'in use';
    const unlock = await acquireLock(ownerLock(id), { onWait });
    try {
      // What was read before the lock was taken may be out of date.
      const set = store.find(id);
      return set && (await work(new Owner(store, set, withEngine, unlock)));
    } finally {
      unlock();
    }
  }

  private constructor(
    private readonly store: ChangeStore,
    public set: ChangeSet,
    private readonly withEngine: WithEngine,
    private readonly unlock: () => void,
    private readonly endUse?: () => void,
  ) {}

  /** Records what the copy begins with. Tasks may use it only after this. */
  noteFilled(baseline: Baseline): void {
    this.store.saveBaseline(this.set.id, baseline);
    this.#baseline = baseline;
  }

  release(): void {
    this.endUse?.();
    this.unlock();
  }

  /**
   * Brings the copy's work into the store, and then deletes the copy. If that fails, the copy stays, for the next
   * `changes` command to try again. `container` is undefined if the copy could not be made.
   */
  async collect(context: EngineContext, container: CopyContainer | undefined): Promise<Collected> {
    const { store } = this;
    this.endUse?.();
    // A runner that was told to stop does not wait for ever, and may exit before this is over.
    const text = `the task's changes are still on the engine: \`runner changes diff ${this.set.id}\` fetches them`;
    const sayWhere = (): void => context.emit({ type: 'notice', text });
    process.once('exit', sayWhere);
    let collected: Collected = { set: { ...this.set, status: 'pending' }, lacksFiles: false, lackedCommits: [] };
    try {
      // A run that was suspended for long counts as dead, and another command may have taken over.
      if (store.find(this.set.id)?.status !== 'copied')
        throw new RunnerError(ExitStatus.failure, 'another command has collected or discarded them');
      const baseline = this.#baseline ?? store.readBaseline(this.set.id);
      if (baseline && container) {
        collected = await collect(context, store, this.set, baseline, container).catch(async (error: unknown) => {
          const fault = await container.checkSnapshot().catch((other: unknown) => other);
          throw fault instanceof SnapshotError ? fault : error;
        });
        // Only now, as the snapshot has to have been whole for all that was read.
        await container.checkSnapshot();
      }
      if (!isEmpty(collected.set) || collected.set.leftBehind) store.save(collected.set);
      else store.forgetCopy(this.set.id);
    } catch (error) {
      throw this.#keptError(error);
    } finally {
      process.off('exit', sayWhere);
      await container?.close();
    }
    this.set = collected.set;
    await this.#tidy();
    return collected;
  }

  /**
   * Finishes what a dead owner has left: collects its copy, or deletes one that it had already collected. Resolves with
   * the set as it then is, or with undefined if there was no work in it.
   */
  async recover(): Promise<ChangeSet | 'lost' | 'in use' | undefined> {
    const { store } = this;
    const { id, status } = this.set;
    const mayHoldWork = store.hasCopy(id);
    try {
      if (status !== 'copied') await this.#tidy();
      const obstacle =
        status === 'copied' ? await this.withEngine((context) => this.#collectAbandoned(context)) : undefined;
      store.setKnownLost(id, obstacle === 'lost');
      return obstacle ?? (isEmpty(this.set) && !this.set.leftBehind ? undefined : this.set);
    } catch (error) {
      if (error instanceof Stopped || error instanceof CopyKeptError) throw error;
      if (mayHoldWork) throw this.#keptError(error);
      return undefined;
    }
  }

  /** See `applyChangeSet`. */
  async apply(caller: Caller, unasked = false): Promise<Applied> {
    const applied = await applyChangeSet(caller, this.store, this.set, unasked);
    this.set = applied.rest;
    await this.#tidy();
    return applied;
  }

  /** Deletes the set and its copy, as the user has asked. */
  async discard(): Promise<'in use' | 'discarded'> {
    const { store, set } = this;
    if (this.#mayHaveVolumes()) {
      const isRemoved = await this.withEngine(async (context) => {
        if (await isMounted(context, set.id)) return false;
        return removeVolumes(context, set.id).then(() => true);
      });
      if (!isRemoved) return 'in use';
    }
    store.remove(set.id);
    return 'discarded';
  }

  async #collectAbandoned(context: CopyContext): Promise<'lost' | 'in use' | undefined> {
    const { id } = this.set;
    if (await isMounted(context, id)) return 'in use';
    let container: CopyContainer | undefined;
    if (this.store.hasCopy(id)) {
      container = await reopen(context, id, this.store.project);
      if (!container) return 'lost';
      const notes = await container.checkNotes();
      if (notes === 'empty') return container.close().then(() => 'lost');
      const message = `the notes on the copy ${id} have been removed, so what its task deleted is not known`;
      if (notes === 'unnoted') context.emit({ type: 'warning', diagnostic: { message } });
    }
    await this.collect(context, container);
    return undefined;
  }

  /** For a set whose work is in the store: deletes the copy unless it is kept for more, and the set if it is empty. */
  async #tidy(): Promise<void> {
    const { store, set } = this;
    if (set.leftBehind) return;
    if (this.#mayHaveVolumes()) {
      try {
        await this.withEngine((context) => removeVolumes(context, set.id));
      } catch {
        // The work is safe, and the set stays for the next `changes` command to remove its copy.
        return;
      }
      store.forgetCopy(set.id);
    }
    if (isEmpty(set)) store.remove(set.id);
    else store.removeUnusedFiles(set);
  }

  #mayHaveVolumes(): boolean {
    return this.store.hasCopy(this.set.id) || this.store.find(this.set.id)?.status === 'copied';
  }

  #keptError(cause: unknown): RunnerError {
    const { store } = this;
    const { id } = this.set;
    const stored = store.find(id);
    // Half a collection would only keep a full disk full.
    if (stored?.status === 'copied') store.removeUnusedFiles(stored);
    const error = store.explain(cause);
    const message = `cannot collect the changes ${id}: ${messageOf(error)}`;
    if (error instanceof SnapshotError) return new CopyKeptError(message, { hint: error.hint, cause });
    const advice = error instanceof RunnerError && error.hint !== undefined ? `${error.hint}\n` : '';
    const where = `The work is safe in the volume ${volumeNames(id).copy}, on the engine.`;
    const how = `Once that is mended, \`runner changes apply ${id}\` brings it back, and \`diff\` shows it.`;
    return new CopyKeptError(message, {
      hint: stored?.status === 'copied' ? `${advice}${where} ${how}` : 'See `runner changes list`.',
      cause,
    });
  }
}

/** A copy's work could not be brought into the store, and is still on the engine. */
export class CopyKeptError extends SandboxError {}

/** Starts the helper of an abandoned copy. Resolves with undefined if the volume with the work has gone. */
async function reopen(context: CopyContext, id: string, project: string): Promise<CopyContainer | undefined> {
  const { storage } = context.engine;
  const found = await findLayer(storage, id);
  // Mounting a volume that has gone would make an empty one, in which every file looks deleted.
  if (!(await storage.hasVolume(volumeNames(id)[found ? 'upper' : 'copy']))) return undefined;
  const copy = { id, project, kept: true };
  if (!found) return CopyContainer.start(context, copy);
  const image = await context.helperImage();
  const { volume, seal } = found;
  if (!volume) throw new SnapshotError('the snapshot of the project under the copy has been removed', id, image);
  try {
    return await CopyContainer.start(context, await withLayer(storage, copy, { volume, seal }));
  } catch (error) {
    if (!(error instanceof OverlayError)) throw error;
    throw new SnapshotError(`the copy cannot be opened on its snapshot of the project: ${error.message}`, id, image);
  }
}

/** Deletes a copy that holds no work: its changes do not come back, or no task has had it. */
export function removeScratchCopy(context: EngineContext, id: string): Promise<void> {
  return removeVolumes(context, id);
}

async function removeVolumes({ engine }: EngineContext, id: string): Promise<void> {
  await Promise.all(Object.values(volumeNames(id)).map((name) => engine.storage.removeVolume(name)));
}

/**
 * Whether a container still has a copy, after removing those that have stopped. A run that holds no lock can have one:
 * it may be of an earlier release, or have been suspended for longer than a lock lasts.
 */
async function isMounted({ engine }: EngineContext, id: string): Promise<boolean> {
  const volume = volumeNames(id).copy;
  const users = await engine.list({ volume });
  await Promise.all(users.map((container) => container.waitUntilGone(DYING_MS)));
  await Promise.all(users.map((container) => container.removeUnlessRunning()));
  return (await engine.list({ volume })).length > 0;
}
