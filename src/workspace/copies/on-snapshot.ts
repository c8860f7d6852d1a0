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
import type { PackOptions } from '../pack.js';
import { CopyContainer, type CopyContext } from './copy-container.js';
import { SnapshotError, withLayer, type CopyIdentity } from './copy-volumes.js';
import { bytesOf, costOf, differenceFrom, surveyOf, type Difference } from './difference.js';
import { removeScratchCopy } from './owner.js';
import { Snapshots, type Snapshot } from './snapshots.js';

/** A project that costs less than this many small files is simply copied. */
const LEAST_FILES = 2_000;
/** The share of a project's cost beyond which a difference calls for a new snapshot. */
const LARGEST_DIFFERENCE = 0.25;
/** How long an engine that has refused an overlay is not asked again, as finding out takes a whole snapshot. */
const REFUSAL_MS = 24 * 3_600_000;
const refusalSchema = z.object({ version: z.literal(1), time: z.number() });

/** A copy that is ready for the `update` that makes it equal to the host's folder. */
export interface LayeredCopy {
  readonly identity: CopyIdentity;
  readonly container: CopyContainer;
  readonly update: PackOptions['update'];
}

/** Resolves with undefined if the folder is to be copied whole. The copy then has no volumes yet. */
export async function startOnSnapshot(
  context: CopyContext,
  copy: CopyIdentity,
  source: string,
  options: PackOptions,
): Promise<LayeredCopy | undefined> {
  const { caller, engine, emit } = context;
  // On a rootless engine's overlay, a task could not rename the project's folders.
  if (!fastPathsAreOn() || hasRefused(context) || (await engine.traits()).rootless) return undefined;
  const survey = surveyOf(source, options);
  const cost = costOf(survey);
  if (cost < Number(caller.variables.RUNNER_SNAPSHOT_FILES || LEAST_FILES)) return undefined;
  if (bytesOf(survey) > storeSize(caller)) return undefined;

  const snapshots = new Snapshots(context, copy.project, source, options);
  const passOver = (error: unknown): undefined => {
    if (!(error instanceof SandboxError)) throw error;
    emit({ type: 'detail', text: `a snapshot of the project is passed over: ${error.message}` });
    return undefined;
  };
  async function startOn(snapshot: Snapshot, difference: Difference, isNew: boolean): Promise<LayeredCopy | undefined> {
    try {
      return await startLayer(context, copy, snapshot, difference);
    } catch (error) {
      passOver(error);
      await removeScratchCopy(context, copy.id);
      await snapshots.drop(snapshot.volume);
      const isRefusal = isNew && (error instanceof OverlayError || error instanceof SnapshotError);
      if (isRefusal) keepRecord(refusalFile(context), { version: 1, time: Date.now() });
      return undefined;
    }
  }

  const earlier = await snapshots.newest();
  if (earlier) {
    const difference = differenceFrom(earlier, survey);
    const isNear = costOf(survey, [...difference.removed, ...difference.sent]) <= cost * LARGEST_DIFFERENCE;
    const layered = isNear ? await startOn(earlier, difference, false) : undefined;
    if (layered) return layered;
  }
  const made = await snapshots.make(survey).catch(passOver);
  if (!made) return undefined;
  await snapshots.keepOnly(made.volume);
  return startOn(made, { removed: [], sent: new Set() }, true);
}

async function startLayer(
  context: CopyContext,
  copy: CopyIdentity,
  snapshot: Snapshot,
  { removed, sent }: Difference,
): Promise<LayeredCopy> {
  const identity = await withLayer(context.engine.storage, copy, snapshot);
  const container = await CopyContainer.start(context, identity);
  try {
    await container.startLayer(snapshot.volume, removed);
  } catch (error) {
    await container.close();
    throw error;
  }
  noteUse(context.caller, snapshot.volume.name);
  const holds = { baseline: new Map(snapshot.baseline), times: new Map(snapshot.times) };
  for (const path of removed) {
    holds.baseline.delete(path);
    holds.times.delete(path);
  }
  return { identity, container, update: { holds, sent } };
}

function hasRefused(context: CopyContext): boolean {
  return Date.now() - (readRecord(refusalFile(context), refusalSchema)?.time ?? 0) < REFUSAL_MS;
}

function refusalFile({ caller, engine }: CopyContext): string {
  const { DOCKER_HOST, DOCKER_CONTEXT } = caller.variables;
  const name = digestOf([engine.spares?.engineId, DOCKER_HOST, DOCKER_CONTEXT]);
  return join(stateFolder(caller), 'no-overlays', `${name}.json`);
}
