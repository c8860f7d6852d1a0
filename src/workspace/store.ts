import { randomBytes } from 'node:crypto';
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { ChangeSet, Entry } from '../model/changes.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf, hashOfFile } from '../system/digest.js';
import { codeOf, ExitStatus, RunnerError } from '../system/errors.js';
import { entriesIn } from '../system/files.js';
import { loadAtomicWrite } from '../system/libraries.js';
import { stateFolderError } from '../system/records.js';

const hashSchema = z.string().check(z.regex(/^[\da-f]{64}$/));
const objectId = z.string().check(z.regex(/^[\da-f]{40}([\da-f]{24})?$/));

const entrySchema = z.union([
  z.object({ type: z.literal('file'), mode: z.number(), hash: hashSchema }),
  z.object({ type: z.literal('directory'), mode: z.number() }),
  z.object({ type: z.literal('symlink'), target: z.string() }),
]);

const repositorySchema = z.object({
  gitDir: z.string(),
  head: z.optional(z.string()),
  refs: z.array(
    z.object({
      name: z.string(),
      before: z.optional(objectId),
      after: objectId,
      count: z.number(),
      subject: z.string(),
    }),
  ),
  shallow: z.optional(z.array(objectId)),
  pack: hashSchema,
  log: hashSchema,
});

/** Version 2 adds `repositories`. A set without commits is still written as version 1, which any release can apply. */
const setSchema = z.object({
  version: z.literal([1, 2]),
  repositories: z._default(z.array(repositorySchema), []),
  root: z.string(),
  task: z.string(),
  sandbox: z.optional(z.string()),
  hidden: z.optional(z.array(z.string())),
  created: z.string(),
  status: z.enum(['copied', 'pending', 'applying']),
  changes: z.array(z.object({ path: z.string(), before: z.optional(entrySchema), after: z.optional(entrySchema) })),
});

/** What a copy held before any task ran in it, by path. */
export type Baseline = ReadonlyMap<string, Entry>;

/**
 * A project's change sets. Each is a folder: `set.json`, the new files by their hashes, and at first `baseline.json`.
 */
export class ChangeStore {
  readonly #folder: string;

  constructor(
    private readonly caller: Caller,
    project: string,
  ) {
    this.#folder = join(stateFolder(caller), 'changes', digestOf(project));
  }

  create(root: string, task: string, details: Pick<ChangeSet, 'sandbox' | 'hidden'> = {}): ChangeSet {
    const set = {
      ...details,
      id: randomBytes(4).toString('hex'),
      root,
      task,
      created: new Date().toISOString(),
      status: 'copied' as const,
      changes: [],
      repositories: [],
    };
    this.save(set);
    return set;
  }

  save({ id, ...set }: ChangeSet): void {
    this.#write(id, 'set.json', { ...set, version: set.repositories.length > 0 ? 2 : 1 });
    if (set.status !== 'copied') rmSync(this.file(id, 'baseline.json'), { force: true });
  }

  find(id: string): ChangeSet | undefined {
    const stored = this.#read(id, 'set.json', setSchema);
    return stored && { ...stored, id };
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

  /** The project's change sets, newest first. */
  list(): ChangeSet[] {
    const sets = entriesIn(this.#folder).flatMap(({ name }) => this.find(name) ?? []);
    return sets.sort((one, other) => (one.created < other.created ? 1 : -1));
  }

  saveBaseline(id: string, baseline: Baseline): void {
    this.#write(id, 'baseline.json', [...baseline]);
  }

  /** Returns undefined if the copy was never completed, and so no task ran in it. */
  readBaseline(id: string): Baseline | undefined {
    const entries = this.#read(id, 'baseline.json', z.array(z.tuple([z.string(), entrySchema])));
    return entries && new Map(entries);
  }

  file(id: string, name: string): string {
    return join(this.#folder, id, name);
  }

  remove(id: string): void {
    rmSync(this.file(id, 'set.json'), { force: true });
    rmSync(join(this.#folder, id), { recursive: true, force: true });
  }

  /** Says what a failure to store something means, and what to do. Any other error is returned as it is. */
  explain(error: unknown): unknown {
    const isDiskError = /^E(ACCES|PERM|ROFS|NOSPC|DQUOT|NOTDIR|EXIST|NOENT)$/.test(codeOf(error) ?? '');
    return isDiskError ? stateFolderError(stateFolder(this.caller), "the task's changes", error) : error;
  }

  #write(id: string, name: string, content: unknown): void {
    try {
      mkdirSync(join(this.#folder, id), { recursive: true, mode: 0o700 });
      loadAtomicWrite().sync(this.file(id, name), JSON.stringify(content));
    } catch (error) {
      throw this.explain(error);
    }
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
