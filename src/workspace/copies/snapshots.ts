// A snapshot is a volume of the store with a project's files, which never changes once it is finished. It counts as
// finished when the host has a record of it.
import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import * as z from 'zod/mini';
import { LABEL } from '../../engine/container-spec.js';
import type { Volume } from '../../engine/storage.js';
import { createEntry, Entries, volumeName, type Entry } from '../../store/entries.js';
import { trimStore } from '../../store/trim.js';
import { noteUse, useOf } from '../../store/use.js';
import { stateFolder } from '../../system/caller.js';
import { digestOf } from '../../system/digest.js';
import { namesIn } from '../../system/files.js';
import { keepRecord, readRecord } from '../../system/records.js';
import { packFolder, type PackOptions } from '../pack.js';
import { entrySchema } from '../set-format.js';
import { CopyContainer, type CopyContext } from './copy-container.js';
import { bytesOf, type StampedContents, type Survey } from './difference.js';
import type { SealedVolume } from './copy-volumes.js';

/** The version of a snapshot's layout, its seal and its record. */
const FORMAT = 1;
/** Snapshots with the same value of this label can stand in for each other. */
const SERIES_LABEL = `${LABEL}.series`;

const recordSchema = z.object({
  version: z.literal(FORMAT),
  seal: z.string(),
  baseline: z.array(z.tuple([z.string(), entrySchema])),
  times: z.array(z.tuple([z.string(), z.number()])),
  stamps: z.array(z.tuple([z.string(), z.string()])),
});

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
    const volumes = await this.context.engine.storage.volumes({ [SERIES_LABEL]: this.#series });
    for (const volume of volumes.sort((one, other) => other.created.getTime() - one.created.getTime())) {
      const record = readRecord(this.#recordOf(volume.name), recordSchema);
      if (!record) continue;
      const { seal, baseline, times, stamps } = record;
      return { volume, seal, baseline: new Map(baseline), times: new Map(times), stamps: new Map(stamps) };
    }
    return undefined;
  }

  /** A path that changes after the `survey` has another stamp from then on, so no later copy trusts what was read. */
  async make(survey: Survey): Promise<Snapshot> {
    const { context, project } = this;
    const id = volumeName(project, 'snapshot');
    const entry = { kind: 'snapshot', id, project, key: 'snapshot' } as const;
    const volume = await createEntry(context, entry, { [SERIES_LABEL]: this.#series });
    noteUse(context.caller, id, bytesOf(survey));
    const { archive, baseline, times } = packFolder(this.source, this.options);
    const seal = await CopyContainer.fillSnapshot(context, project, volume, archive).catch(async (error: unknown) => {
      await this.drop(volume);
      throw error;
    });
    const stamps = new Map<string, string>();
    for (const [path, { stamp }] of survey) {
      if (stamp !== undefined && baseline.has(path)) stamps.set(path, stamp);
    }
    const record = { version: FORMAT, seal, baseline: [...baseline], times: [...times], stamps: [...stamps] };
    keepRecord(this.#recordOf(id), record);
    return { volume, seal, baseline, times, stamps };
  }

  /** No new copy uses the snapshot from now on. Its volume stays if an earlier copy needs it. */
  async drop({ name }: Volume): Promise<void> {
    this.#forget(name);
    await Entries.read(this.context)
      .then((entries) => entries.remove(name))
      .catch(() => false);
  }

  /** Removes the snapshots that this one replaces, and the records of all that have left the store. */
  async keepOnly({ name }: Volume): Promise<void> {
    const isReplaced = ({ volumes }: Entry): boolean => volumes[0]?.labels[SERIES_LABEL] === this.#series;
    await trimStore(this.context, [name], isReplaced);
    for (const file of namesIn(this.#records).filter((each) => each.endsWith('.json'))) {
      const id = basename(file, '.json');
      if (!useOf(this.context.caller, id)) this.#forget(id);
    }
  }

  #forget(id: string): void {
    rmSync(this.#recordOf(id), { force: true });
  }

  #recordOf(id: string): string {
    return join(this.#records, `${id}.json`);
  }
}
