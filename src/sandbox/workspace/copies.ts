import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Mount } from '../../engine/types.js';
import type { ImageContext } from '../../image/base.js';
import { inScratchFolder } from '../../image/scratch.js';
import type { ChangeSet } from '../../model/changes.js';
import type { Environment } from '../../model/environment.js';
import { PathPatterns } from '../../model/path-patterns.js';
import type { Share } from '../mounts.js';
import { applyChangeSet, writeChanges } from './apply.js';
import { collect, removeCopy, warnOfName } from './collect.js';
import { packFolder, sourceDate, trackedPaths } from './pack.js';
import { copyMount, Porter, type CopyIdentity } from './porter.js';
import { ChangeStore } from './store.js';
import { unpackChanges } from './unpack.js';

/** What becomes of a copy's changes. */
type Fate = 'applied' | 'reviewed' | 'outputs' | 'dropped';

function fateOf({ workspace }: Environment, { role, writable }: Share): Fate {
  if (!writable) return 'dropped';
  if (role !== 'project') return 'applied';
  return workspace?.value === 'review' ? 'reviewed' : workspace?.value === 'isolated' ? 'outputs' : 'applied';
}

/** The copies of folders that one invocation's containers share. */
export class Copies {
  readonly #made = new Map<string, Promise<CopyIdentity>>();
  readonly #endings: (() => Promise<void>)[] = [];
  readonly #outputs: (readonly string[])[] = [];

  constructor(
    private readonly context: ImageContext,
    /** Hears of changes that wait for the user. */
    private readonly onPending: (set: ChangeSet) => void,
  ) {}

  /** Copies the share's folder to the engine, if that is not yet done. */
  async mountFor(environment: Environment, share: Share): Promise<Mount> {
    const key = JSON.stringify([share.source, fateOf(environment, share), environment.account.uid]);
    const copy = this.#made.get(key) ?? this.#make(environment, share);
    this.#made.set(key, copy);
    return { ...copyMount(await copy, share.target), ReadOnly: !share.writable };
  }

  /** Call for each task that runs in an isolated copy. */
  expectOutputs({ outputs }: Environment): void {
    if (outputs.length > 0) this.#outputs.push(outputs.map(({ value }) => value));
  }

  /** Call once no task is running. Every copy is dealt with, and then the first failure is thrown. */
  async finish(): Promise<void> {
    await Promise.allSettled(this.#made.values());
    const outcomes = await Promise.allSettled(this.#endings.splice(0).map((end) => end()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #make(environment: Environment, share: Share): Promise<CopyIdentity> {
    const { context } = this;
    const { root: project, account: owner } = environment;
    const fate = fateOf(environment, share);
    const fixed =
      fate === 'outputs'
        ? { paths: trackedPaths(context.caller, project), time: new Date(sourceDate(context.caller, project) * 1000) }
        : undefined;
    const store = new ChangeStore(context.caller, project);
    const set =
      fate === 'applied' || fate === 'reviewed'
        ? store.create(share.source, environment.owner.replace(/^\w+:/, '') || 'exec')
        : undefined;
    const copy = { id: set?.id ?? randomBytes(4).toString('hex'), project, kept: set !== undefined };

    const porter = await Porter.start(context, copy).catch((error: unknown) => {
      if (set) store.remove(set.id);
      throw error;
    });
    this.#endings.push(() => (set ? this.#bringBack(store, set, porter, fate) : this.#drop(copy, porter, fate)));
    const { archive, baseline } = packFolder(share.source, { owner, fixed });
    await context.stopper.race(porter.receive(archive, owner, fixed?.time)).finally(() => archive.destroy());
    if (set) store.saveBaseline(set.id, baseline);
    return copy;
  }

  async #bringBack(store: ChangeStore, set: ChangeSet, porter: Porter, fate: Fate): Promise<void> {
    const collected = await collect(this.context, store, set, porter);
    if (collected && fate === 'reviewed') this.onPending(collected);
    else if (collected) await applyChangeSet(store, collected);
  }

  async #drop({ id, project }: CopyIdentity, porter: Porter, fate: Fate): Promise<void> {
    try {
      if (fate === 'outputs' && this.#outputs.length > 0) await this.#deliverOutputs(project, porter);
    } finally {
      await porter.close();
      await removeCopy(this.context, id);
    }
  }

  #deliverOutputs(project: string, porter: Porter): Promise<void> {
    const sets = this.#outputs.map((patterns) => new PathPatterns(patterns));
    return inScratchFolder(async (folder) => {
      const fileFor = (name: string): string => join(folder, name);
      const archive = await porter.sendPaths([...new Set(sets.flatMap(({ bases }) => bases))]);
      const wanted = (path: string): boolean => sets.some((patterns) => patterns.matches(path));
      const changes = await unpackChanges(archive as AsyncIterable<Buffer>, {
        baseline: new Map(),
        fileFor,
        wanted,
        skipped: warnOfName(this.context.emit),
      });
      writeChanges(project, changes, fileFor);
    });
  }
}
