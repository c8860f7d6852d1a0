// Decides whether a reviewed copy is a layer on a snapshot, and starts it. What goes wrong here only costs time.
import { join } from 'node:path';
import * as z from 'zod/mini';
import { OverlayError } from '../../engine/errors.js';
import { storeSize } from '../../store/trim.js';
import { noteUse } from '../../store/use.js';
import { stateFolder } from '../../system/caller.js';
import { digestOf } from '../../system/digest.js';
import { SandboxError } from '../../system/errors.js';
import { keepRecord, readRecord } from '../../system/records.js';
import { fastPathsAreOn } from '../../system/values.js';
import type { Contents, PackOptions } from '../pack.js';
import { CopyContainer, type CopyContext } from './copy-container.js';
import { SnapshotError, withLayer, type CopyIdentity } from './copy-volumes.js';
import {
  bytesOf,
  costOf,
  differenceFrom,
  packDifference,
  surveyOf,
  type Difference,
  type Survey,
} from './difference.js';
import { removeScratchCopy } from './owner.js';
import { Snapshots, type Snapshot } from './snapshots.js';

/** A project that costs less than this many small files is simply copied. */
const LEAST_FILES = 2_000;
/** The share of a project's cost beyond which a difference calls for a new snapshot. */
const LARGEST_DIFFERENCE = 0.25;
/** How long an engine that has refused an overlay is not asked again, as finding out takes a whole snapshot. */
const REFUSAL_MS = 24 * 3_600_000;
const refusalSchema = z.object({ version: z.literal(1), time: z.number() });

/** A copy that has its files. */
export interface FilledLayer {
  readonly identity: CopyIdentity;
  readonly container: CopyContainer;
  readonly contents: Contents;
}

/** Resolves with undefined if the folder is to be copied whole. The copy then has no volumes yet. */
export async function startOnSnapshot(
  context: CopyContext,
  copy: CopyIdentity,
  source: string,
  options: PackOptions,
): Promise<FilledLayer | undefined> {
  // On a rootless engine's overlay, a task could not rename the project's folders.
  if (!fastPathsAreOn() || hasRefused(context) || (await context.engine.traits()).rootless) return undefined;
  return new LayerAttempts(context, copy, source, options).run();
}

/** Tries the newest snapshot, and then a new one. */
class LayerAttempts {
  readonly #snapshots: Snapshots;

  constructor(
    private readonly context: CopyContext,
    private readonly copy: CopyIdentity,
    private readonly source: string,
    private readonly options: PackOptions,
  ) {
    this.#snapshots = new Snapshots(context, copy.project, source, options);
  }

  async run(): Promise<FilledLayer | undefined> {
    const { caller } = this.context;
    const room = storeSize(caller);
    const earlier = await this.#snapshots.newest();
    // This goes on while the helper starts on the earlier snapshot, which nearly always turns out to serve.
    const surveying = surveyOf(this.source, this.options);
    surveying.catch(() => undefined);
    const filled = earlier && (await this.#onEarlier(earlier, surveying));
    if (filled) return filled;

    const survey = await surveying;
    const leastCost = Number(caller.variables.RUNNER_SNAPSHOT_FILES || LEAST_FILES);
    if (costOf(survey) >= leastCost && bytesOf(survey) <= room) return this.#onNew(survey);
    if (earlier) await this.#snapshots.drop(earlier.volume);
    return undefined;
  }

  async #onEarlier(snapshot: Snapshot, surveying: Promise<Survey>): Promise<FilledLayer | undefined> {
    const finding = surveying.then((survey) => {
      const difference = differenceFrom(snapshot, survey);
      const cost = costOf(survey, [...difference.removed, ...difference.sent]);
      if (cost > costOf(survey) * LARGEST_DIFFERENCE) throw new SandboxError('too much has changed since it was made');
      return difference;
    });
    finding.catch(() => undefined);
    try {
      return await this.#fillOn(snapshot, finding);
    } catch (error) {
      await this.#passOver(error);
      this.#snapshots.forget(snapshot.volume.name);
      return undefined;
    }
  }

  async #onNew(survey: Survey): Promise<FilledLayer | undefined> {
    let snapshot: Snapshot | undefined;
    try {
      snapshot = await this.#snapshots.make(survey);
      return await this.#fillOn(snapshot, Promise.resolve({ removed: [], sent: new Set() }));
    } catch (error) {
      await this.#passOver(error);
      if (snapshot) await this.#snapshots.drop(snapshot.volume);
      if (error instanceof OverlayError || error instanceof SnapshotError)
        keepRecord(refusalFile(this.context), { version: 1, time: Date.now() });
      return undefined;
    }
  }

  async #fillOn(snapshot: Snapshot, finding: Promise<Difference>): Promise<FilledLayer> {
    const { context, source, options } = this;
    const identity = await withLayer(context.engine.storage, this.copy, snapshot);
    const container = await CopyContainer.start(context, identity);
    try {
      const difference = await finding;
      const { archive, ...contents } = packDifference(source, options, snapshot, difference);
      const filling = container.fillLayer(snapshot.volume, difference.removed, archive);
      await context.stopper.race(filling).finally(() => archive.destroy());
      noteUse(context.caller, snapshot.volume.name);
      const text = `the copy is a layer on ${snapshot.volume.name}; paths sent: ${difference.sent.size}`;
      context.emit({ type: 'detail', text });
      return { identity, container, contents };
    } catch (error) {
      await container.close();
      throw error;
    }
  }

  /** Clears the way for the next attempt. */
  async #passOver(error: unknown): Promise<void> {
    if (!(error instanceof SandboxError)) throw error;
    this.context.emit({ type: 'detail', text: `a snapshot of the project is passed over: ${error.message}` });
    await removeScratchCopy(this.context, this.copy.id);
  }
}

function hasRefused(context: CopyContext): boolean {
  return Date.now() - (readRecord(refusalFile(context), refusalSchema)?.time ?? 0) < REFUSAL_MS;
}

function refusalFile({ caller, engine }: CopyContext): string {
  const { DOCKER_HOST, DOCKER_CONTEXT } = caller.variables;
  const name = digestOf([engine.spares && engine.address, DOCKER_HOST, DOCKER_CONTEXT]);
  return join(stateFolder(caller), 'no-overlays', `${name}.json`);
}
