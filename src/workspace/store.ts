import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type * as z from 'zod/mini';
import type { ChangeSet, Entry } from '../model/changes.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf, hashOfFile } from '../system/digest.js';
import { codeOf, ExitStatus, RunnerError } from '../system/errors.js';
import { namesIn } from '../system/files.js';
import { concurrencyLimit } from '../system/promises.js';
import { keepRecord, readRecord, stateFolderError, writeOwnFile } from '../system/records.js';
import { movedRoot, originOf, relationTo } from './moved-projects.js';
import { baselineSchema, originSchema, SET_FORMAT, setSchema, type SetOrigin } from './set-format.js';

const [SET, BASELINE, LOST] = ['set.json', 'baseline.json', 'lost'];
const FLUSHED_AT_ONCE = 16;

/** What a copy held before any task ran in it, by path. A file's `time` is in milliseconds. */
export type Baseline = ReadonlyMap<string, Entry & { readonly time?: number }>;

export interface StoreListing {
  /** The project's sets, newest first. */
  readonly sets: readonly ChangeSet[];
  /** The sets of folders that no longer exist, with the paths that those had. Any of them may be this project's. */
  readonly stranded: readonly { readonly id: string; readonly project: string }[];
  /** An error for each of the project's sets that cannot be read. */
  readonly damaged: readonly RunnerError[];
}

/**
 * A project's change sets. Each is a folder: `set.json`, the new files by their hashes, and `baseline.json` for as long
 * as the set has a copy on the engine. Only `copies/owner.ts` decides when a set or its copy goes.
 */
export class ChangeStore {
  readonly #top: string;
  readonly #ownFolder: string;
  /** Where each set that has been read or created was made. That is what is stored, wherever the project is now. */
  readonly #origins = new Map<string, SetOrigin>();
  readonly #folders = new Map<string, string>();

  constructor(
    private readonly caller: Caller,
    readonly project: string,
  ) {
    this.#top = join(stateFolder(caller), 'changes');
    this.#ownFolder = join(this.#top, digestOf(project));
  }

  /** Makes the folder of a new set. Other commands see the set only once it is saved. */
  create(root: string, task: string, details: Pick<ChangeSet, 'sandbox' | 'hidden'> = {}): ChangeSet {
    const id = randomBytes(4).toString('hex');
    this.#origins.set(id, originOf(this.project, root));
    this.#folders.set(id, join(this.#ownFolder, id));
    this.#storing(() => mkdirSync(this.#folderOf(id), { recursive: true, mode: 0o700 }));
    const created = new Date().toISOString();
    return {
      ...details,
      id,
      root,
      task,
      created,
      status: 'copied',
      changes: [],
      restored: [],
      repositories: [],
      times: [],
    };
  }

  save({ id, ...set }: ChangeSet): void {
    this.#write(id, SET, { ...set, ...this.#origins.get(id), version: SET_FORMAT });
  }

  /** The set with this id. One that was made at another path gets the root that it has in this project. */
  find(id: string): ChangeSet | undefined {
    const stored = this.#read(id, SET, setSchema);
    if (!stored) return undefined;
    const origin = { root: stored.root, place: stored.place };
    const projectFolder = dirname(this.#folderOf(id));
    this.#origins.set(id, origin);
    const isOwn = projectFolder === this.#ownFolder;
    return { ...stored, id, root: isOwn ? stored.root : movedRoot(this.project, origin, basename(projectFolder)) };
  }

  list(): StoreListing {
    const ids = namesIn(this.#ownFolder);
    const stranded: StoreListing['stranded'][number][] = [];
    for (const folder of this.#foldersOfOtherProjects()) {
      const origin = readRecord(join(folder, SET), originSchema);
      const relation = origin && relationTo(this.project, origin);
      if (relation === 'moved') ids.push(basename(folder));
      else if (origin && relation === 'stranded' && !existsSync(join(folder, LOST)))
        stranded.push({ id: basename(folder), project: origin.place?.project ?? origin.root });
    }
    const [sets, damaged]: [ChangeSet[], RunnerError[]] = [[], []];
    for (const id of ids) {
      try {
        const set = this.find(id);
        if (set) sets.push(set);
      } catch (error) {
        if (!(error instanceof RunnerError)) throw error;
        damaged.push(error);
      }
    }
    return { sets: sets.sort((one, other) => (one.created < other.created ? 1 : -1)), stranded, damaged };
  }

  /** Stores a file that `fill` writes to a descriptor, and resolves with its hash. */
  async keep(id: string, fill: (descriptor: number) => void): Promise<string> {
    const incoming = this.file(id, `incoming-${process.pid}`);
    const descriptor = openSync(incoming, 'w', 0o600);
    try {
      fill(descriptor);
    } finally {
      closeSync(descriptor);
    }
    const hash = await hashOfFile(incoming);
    renameSync(incoming, this.file(id, hash));
    return hash;
  }

  /** Whether the bytes with this hash are stored, and whole. */
  async holds(id: string, hash: string): Promise<boolean> {
    return (await hashOfFile(this.file(id, hash)).catch(() => undefined)) === hash;
  }

  /** The paths and commits of a set whose bytes are not stored whole. */
  async damagedParts(set: ChangeSet): Promise<string[]> {
    const damaged: string[] = [];
    for (const [name, hash] of storedParts(set)) if (!(await this.holds(set.id, hash))) damaged.push(name);
    return damaged;
  }

  /** Has the disk write a set's files, so that they outlast a power cut. */
  async flush(set: ChangeSet): Promise<void> {
    const inTurn = concurrencyLimit(FLUSHED_AT_ONCE);
    const files = new Set(storedParts(set).map(([, hash]) => this.file(set.id, hash)));
    await Promise.all([...files, this.#folderOf(set.id)].map((path) => inTurn(() => flush(path))));
  }

  /** Removes the files that a set does not need, such as those of a collection that has failed. */
  removeUnusedFiles(set: ChangeSet): void {
    const hashes = [...storedParts(set).map(([, hash]) => hash), ...set.repositories.map(({ log }) => log)];
    const needed = new Set([SET, BASELINE, LOST, ...hashes]);
    for (const name of namesIn(this.#folderOf(set.id)))
      if (!needed.has(name)) rmSync(this.file(set.id, name), { force: true });
  }

  saveBaseline(id: string, baseline: Baseline): void {
    this.#write(id, BASELINE, [...baseline]);
  }

  /** Returns undefined if the copy was never completed, and so no task ran in it. */
  readBaseline(id: string): Baseline | undefined {
    const entries = this.#read(id, BASELINE, baselineSchema);
    return entries && new Map(entries);
  }

  /** Whether a copy that tasks could use may still be on the engine. */
  hasCopy(id: string): boolean {
    return existsSync(this.file(id, BASELINE));
  }

  forgetCopy(id: string): void {
    rmSync(this.file(id, BASELINE), { force: true });
  }

  /** Whether the user has been told that the set's copy is not on the engine. */
  isKnownLost(id: string): boolean {
    return existsSync(this.file(id, LOST));
  }

  setKnownLost(id: string, isLost: boolean): void {
    if (isLost) keepRecord(this.file(id, LOST), {});
    else rmSync(this.file(id, LOST), { force: true });
  }

  file(id: string, name: string): string {
    return join(this.#folderOf(id), name);
  }

  remove(id: string): void {
    rmSync(this.file(id, SET), { force: true });
    rmSync(this.#folderOf(id), { recursive: true, force: true });
  }

  /** Says what a failure to store something means, and what to do. Any other error is returned as it is. */
  explain(error: unknown): unknown {
    const isDiskError = /^E(ACCES|PERM|ROFS|NOSPC|DQUOT|FBIG|IO|NOTDIR|EXIST|NOENT)$/.test(codeOf(error) ?? '');
    return isDiskError ? stateFolderError(stateFolder(this.caller), "the task's changes", error) : error;
  }

  #folderOf(id: string): string {
    const own = join(this.#ownFolder, id);
    const folder =
      this.#folders.get(id) ??
      (existsSync(own) ? own : this.#foldersOfOtherProjects().find((other) => basename(other) === id));
    if (folder !== undefined) this.#folders.set(id, folder);
    return folder ?? own;
  }

  #foldersOfOtherProjects(): string[] {
    const projects = namesIn(this.#top).map((name) => join(this.#top, name));
    return projects.flatMap((folder) =>
      folder === this.#ownFolder ? [] : namesIn(folder).map((id) => join(folder, id)),
    );
  }

  #storing(write: () => unknown): void {
    try {
      write();
    } catch (error) {
      throw this.explain(error);
    }
  }

  #write(id: string, name: string, content: unknown): void {
    this.#storing(() => writeOwnFile(this.file(id, name), JSON.stringify(content), { flush: true }));
  }

  #read<T>(id: string, name: string, schema: z.ZodMiniType<T>): T | undefined {
    try {
      return schema.parse(JSON.parse(readFileSync(this.file(id, name), 'utf8')));
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw new RunnerError(ExitStatus.failure, `${this.file(id, name)} is damaged, or from a newer runner`, {
        hint: 'To go on without those changes, move its folder away.',
      });
    }
  }
}

/** The name and the hash of each stored file that applying a set needs. */
function storedParts({ changes, restored, repositories }: ChangeSet): (readonly [name: string, hash: string])[] {
  return [
    ...[...changes, ...restored].flatMap(({ path, after }) =>
      after?.type === 'file' ? [[path, after.hash] as const] : [],
    ),
    ...repositories.map(({ gitDir, pack }) => [`the commits of ${gitDir}`, pack] as const),
  ];
}

async function flush(path: string): Promise<void> {
  const handle = await open(path);
  try {
    await handle.sync();
  } catch (error) {
    // Some file systems cannot flush a folder.
    if (codeOf(error) !== 'EINVAL') throw error;
  } finally {
    await handle.close();
  }
}
