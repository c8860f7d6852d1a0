// The record of a project's kept view, which is all that a run needs to start on that.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { viewRecordsFolder } from '../model/dependencies.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { namesIn, statsOf } from '../system/files.js';
import { keepRecord, readRecord } from '../system/records.js';
import { readsSchema } from './reads.js';

const FORMAT = 1;

const layer = z.object({
  name: z.string(),
  path: z.string(),
  labels: z.record(z.string(), z.string()),
  folders: z.readonly(z.array(z.string())),
  form: z.enum(['tree', 'overlay', 'copy']),
});

/** What some scripts have read, and what they have generated in the project. Without `reads`, they must run again. */
const scriptsRun = z.object({ reads: z.optional(readsSchema), generated: z.array(z.tuple([z.string(), z.string()])) });

const schema = z.object({
  version: z.literal(FORMAT),
  /** A digest of the trees' keys. */
  key: z.string(),
  /** A digest of the inherited variables' values, if scripts were given them. */
  inherited: z.optional(z.string()),
  /** The trees, the layer that the dependencies' scripts have made, and one for each command that has added packages. */
  base: z.array(layer),
  build: z.optional(scriptsRun),
  /** The layer that the project's own scripts have made, and a digest of those and of the manifests. */
  own: z.optional(z.object({ ...scriptsRun.shape, layer, key: z.string() })),
  /** The layer that tasks write. */
  top: z.optional(layer),
});

export type ViewRecord = Omit<z.infer<typeof schema>, 'version'>;
export type ScriptsRun = z.infer<typeof scriptsRun>;

export const stackOf = ({ base, own, top }: ViewRecord): ViewRecord['base'] => [
  ...base,
  ...[own?.layer ?? [], top ?? []].flat(),
];

export class ViewFile {
  readonly id: string;
  readonly #path: string;

  constructor(caller: Caller, project: string, identity: unknown) {
    this.id = digestOf([stateFolder(caller), identity]);
    this.#path = join(folderOf(caller, project), `${this.id}.json`);
  }

  read(): ViewRecord | undefined {
    return readRecord(this.#path, schema);
  }

  /** False if the state folder cannot be written. No later run would then find the view. */
  write(record: ViewRecord): boolean {
    return keepRecord(this.#path, { version: FORMAT, ...record });
  }

  remove(): void {
    if (statsOf(this.#path)) rmSync(this.#path, { force: true });
  }
}

/** The names of the layers that a project's views are made of. */
export function recordedLayers(caller: Caller, project: string): string[] {
  const folder = folderOf(caller, project);
  const records = namesIn(folder).flatMap((name) => readRecord(join(folder, name), schema) ?? []);
  return records.flatMap(stackOf).map(({ name }) => name);
}

export function forgetViews(caller: Caller, project: string): void {
  if (statsOf(folderOf(caller, project))) rmSync(folderOf(caller, project), { recursive: true, force: true });
}

const folderOf = (caller: Caller, project: string): string =>
  join(stateFolder(caller), viewRecordsFolder(digestOf(project)));
