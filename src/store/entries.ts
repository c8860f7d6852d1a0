// The store is what runner keeps on an engine only to save time. An entry is one or more volumes that go together.
import { randomBytes } from 'node:crypto';
import { basename } from 'node:path';
import { LABEL, type Labels } from '../engine/container-spec.js';
import type { EngineContext } from '../engine/engine.js';
import type { Volume } from '../engine/storage.js';
import type { StateVolume } from '../model/storage.js';
import type { Caller } from '../system/caller.js';
import { processLabel } from '../system/process-id.js';
import { forgetUse } from './use.js';

/** The version of the entries' layout and labels. Version 1 had one mutable volume for each folder of an install. */
const FORMAT = '2';

export const ENTRY_LABELS = {
  id: `${LABEL}.entry`,
  /** The ids of the entries that a volume is a layer on, joined by commas. A volume outside the store may have it too. */
  needs: `${LABEL}.needs`,
  maker: `${LABEL}.maker`,
};

export interface EntryDescription {
  readonly kind: Exclude<StateVolume['kind'], 'state'>;
  /** The name of the entry's main volume. */
  readonly id: string;
  /** The project that it was made for. Empty if it is made for all of the user's. */
  readonly project: string;
  /** What `state list` and `state remove` call it. */
  readonly key: string;
  readonly needs?: readonly string[];
}

export interface Entry extends Required<EntryDescription> {
  readonly volumes: readonly Volume[];
}

/** A volume's name that tells a reader whose it is. Without a `digest` it is new, so no name ever means two contents. */
export function volumeName(project: string, key: string, digest = randomBytes(8).toString('hex')): string {
  const readable = [basename(project), key].map((part) => part.replace(/[^\w.]+/g, '_').slice(0, 24));
  return ['runner', ...readable.filter(Boolean), digest].join('-');
}

/** The labels for each of an entry's volumes. */
export function entryLabels({ uid }: Caller, { kind, id, project, key, needs = [] }: EntryDescription): Labels {
  return {
    [LABEL]: kind,
    [`${LABEL}.format`]: FORMAT,
    [`${LABEL}.project`]: project,
    [`${LABEL}.key`]: key,
    [`${LABEL}.uid`]: String(uid),
    [ENTRY_LABELS.id]: id,
    [ENTRY_LABELS.needs]: needs.join(),
  };
}

/** Creates an entry's main volume. It names this process, so that one that was never finished can be told. */
export function createEntry(
  { engine, caller }: EngineContext,
  entry: EntryDescription,
  more?: Labels,
): Promise<Volume> {
  const labels = { ...entryLabels(caller, entry), [ENTRY_LABELS.maker]: processLabel(), ...more };
  return engine.storage.createVolume(entry.id, labels);
}

function needsOf(labels: Partial<Labels>): string[] {
  return labels[ENTRY_LABELS.needs]?.split(',').filter(Boolean) ?? [];
}

/** The user's entries on an engine at one moment, and the only code that removes one. */
export class Entries {
  static async read(context: EngineContext): Promise<Entries> {
    return new Entries(context, await context.engine.storage.volumes({}));
  }

  readonly #entries = new Map<string, Entry>();
  /** The entries under a volume that is none of the store's, such as a copy whose changes have not been collected. */
  readonly #pinned = new Set<string>();

  private constructor(
    private readonly context: EngineContext,
    volumes: readonly Volume[],
  ) {
    for (const volume of volumes) {
      const { labels } = volume;
      const id = labels[ENTRY_LABELS.id];
      if (id === undefined) for (const needed of needsOf(labels)) this.#pinned.add(needed);
      if (id === undefined || labels[`${LABEL}.uid`] !== String(context.caller.uid)) continue;
      this.#entries.set(id, {
        id,
        kind: labels[LABEL] as Entry['kind'],
        project: labels[`${LABEL}.project`] ?? '',
        key: labels[`${LABEL}.key`] ?? '',
        needs: needsOf(labels),
        volumes: [...(this.#entries.get(id)?.volumes ?? []), volume],
      });
    }
  }

  get all(): Entry[] {
    return [...this.#entries.values()];
  }

  /** An entry and those that are layers on it, in the order in which they can be removed. */
  withDependents(id: string): Entry[] {
    const above = this.all.filter(({ needs }) => needs.includes(id));
    return [...above.sort((one, other) => other.needs.length - one.needs.length), this.#entries.get(id) ?? []].flat();
  }

  isPinned(id: string): boolean {
    return this.withDependents(id).some((entry) => this.#pinned.has(entry.id));
  }

  /** Removes an entry and the layers on it. Resolves with false, having removed nothing, if any of them is in use. */
  async remove(id: string): Promise<boolean> {
    const { engine, caller } = this.context;
    const doomed = this.withDependents(id);
    const users = await Promise.all(doomed.map((entry) => engine.list({ volume: entry.id })));
    if (this.isPinned(id) || users.flat().length > 0) return false;
    for (const { id: main, volumes } of doomed) {
      // The main volume goes last, so that no other is left to lead a run to it.
      for (const { name } of volumes) if (name !== main) await engine.storage.removeVolume(name);
      await engine.storage.removeVolume(main);
      forgetUse(caller, main);
      this.#entries.delete(main);
    }
    return true;
  }
}
