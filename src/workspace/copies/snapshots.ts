// A snapshot is a volume of the store with a project's files, which never changes once it is finished. It counts as
// finished when the host has a record of it.
import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Readable } from 'node:stream';
import * as z from 'zod/mini';
import { LABEL } from '../../engine/container-spec.js';
import type { Volume } from '../../engine/storage.js';
import type { Entry as PathEntry } from '../../model/changes.js';
import { createEntry, Entries, volumeName, type Entry } from '../../store/entries.js';
import { trimStore } from '../../store/trim.js';
import { noteUse, useOf } from '../../store/use.js';
import { stateFolder } from '../../system/caller.js';
import { digestOf, hashOfText } from '../../system/digest.js';
import { namesIn } from '../../system/files.js';
import { keepRecord, readRecord } from '../../system/records.js';
import { packFolder, type PackOptions } from '../pack.js';
import { CopyContainer, type CopyContext } from './copy-container.js';
import { bytesOf, type StampedContents, type Survey } from './difference.js';
import type { SealedVolume } from './copy-volumes.js';

/** The version of a snapshot's layout, its seal and its record. */
const FORMAT = 1;
/** Snapshots with the same value of this label can stand in for each other. */
const SERIES_LABEL = `${LABEL}.series`;

/** `contents` is JSON, vouched for by its `digest`. Checking each path against a schema would take five times as long. */
const recordSchema = z.object({
  version: z.literal(FORMAT),
  seal: z.string(),
  contents: z.string(),
  digest: z.string(),
});
type StoredContents = [baseline: [string, PathEntry][], times: [string, number][], stamps: [string, string][]];

export interface Snapshot extends SealedVolume, StampedContents {}

/** The snapshots of one folder, for one owner, that go without the same hidden files. */
export class Snapshots {
  readonly #series: string;
  readonly #records: string;

  constructor(
    private readonly context: CopyContext,
    private readonly project: string,
    private readonly source: string,
    private readonly options: PackOptions,
  ) {
    const { owner, hidden } = options;
    const { caller } = context;
    this.#series = digestOf([FORMAT, caller.uid, project, source, owner.uid, owner.gid, hidden?.globsFrom(source)]);
    this.#records = join(stateFolder(caller), 'snapshots');
  }

  async newest(): Promise<Snapshot | undefined> {
    if (namesIn(this.#records).length === 0) return undefined;
    const volumes = await this.context.engine.storage.volumes({ [SERIES_LABEL]: this.#series });
    for (const volume of volumes.sort((one, other) => other.created.getTime() - one.created.getTime())) {
      const record = readRecord(this.#recordOf(volume.name), recordSchema);
      if (!record || record.digest !== hashOfText(record.contents)) continue;
      const [baseline, times, stamps] = JSON.parse(record.contents) as StoredContents;
      return { volume, seal: record.seal, baseline: new Map(baseline), times: new Map(times), stamps: new Map(stamps) };
    }
    return undefined;
  }

  /**
   * Makes a snapshot in place of the earlier ones. A path that changes after the `survey` has another stamp from then
   * on, so no later copy relies on what was read of it.
   */
  async make(survey: Survey): Promise<Snapshot> {
    const { context, project } = this;
    const id = volumeName(project, 'snapshot');
    const entry = { kind: 'snapshot', id, project, key: 'snapshot' } as const;
    const volume = await createEntry(context, entry, { [SERIES_LABEL]: this.#series });
    noteUse(context.caller, id, bytesOf(survey));
    const { archive, baseline, times } = packFolder(this.source, this.options);
    const seal = await this.#fill(volume, archive).catch(async (error: unknown) => {
      await this.drop(volume);
      throw error;
    });
    const stamps = new Map<string, string>();
    for (const [path, { stamp }] of survey) {
      if (stamp !== undefined && baseline.has(path)) stamps.set(path, stamp);
    }
    const contents = JSON.stringify([[...baseline], [...times], [...stamps]] satisfies StoredContents);
    keepRecord(this.#recordOf(id), { version: FORMAT, seal, contents, digest: hashOfText(contents) });
    return { volume, seal, baseline, times, stamps };
  }

  /** No new copy uses the snapshot from now on. */
  forget(id: string): void {
    try {
      rmSync(this.#recordOf(id), { force: true });
    } catch {
      // Each copy checks its snapshot anyway.
    }
  }

  /** Forgets a snapshot, and removes its volume unless an earlier copy needs it. */
  async drop({ name }: Volume): Promise<void> {
    this.forget(name);
    await Entries.read(this.context)
      .then((entries) => entries.remove(name))
      .catch(() => false);
  }

  async #fill(volume: Volume, archive: Readable): Promise<string> {
    const container = await CopyContainer.forSnapshot(this.context, this.project, volume);
    // Removing a snapshot takes seconds, in which the engine starts no container that has a volume.
    const trimming = this.#keepOnly(volume);
    try {
      return await this.context.stopper.race(container.fillSnapshot(archive));
    } finally {
      archive.destroy();
      await Promise.all([container.close(), trimming]);
    }
  }

  /** Removes the snapshots that this one replaces, and the records of all that have left the store. */
  async #keepOnly({ name }: Volume): Promise<void> {
    const isReplaced = ({ volumes }: Entry): boolean => volumes[0]?.labels[SERIES_LABEL] === this.#series;
    await trimStore(this.context, [name], isReplaced);
    const ids = namesIn(this.#records).map((file) => basename(file, '.json'));
    for (const id of ids) if (!useOf(this.context.caller, id)) this.forget(id);
  }

  #recordOf(id: string): string {
    return join(this.#records, `${id}.json`);
  }
}
