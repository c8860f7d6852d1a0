import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { isFile, namesIn } from '../system/files.js';
import { folderIdentity } from '../system/folder-identity.js';
import { readRecord, stateFolderError, writeRecord } from '../system/records.js';
import { socketPathFor } from '../system/scratch.js';

const FORMAT = 1;
/** Room that is set aside at the start, so that a sandbox which has filled the disk can still record how it ended. */
const RESERVE_BYTES = 32 * 1024;

/** A later format may add fields but has to keep these, which are all that `ps` and `stop` need. */
const recordSchema = z.object({
  version: z.number(),
  name: z.string(),
  root: z.string(),
  /** What the root is known by if it is renamed. */
  identity: z.optional(z.string()),
  /** The directory that it was started from. */
  directory: z.optional(z.string()),
  /** Missing for a sandbox that `shell` has started. */
  task: z.optional(z.string()),
  created: z.string(),
  pid: z.number(),
  socket: z.string(),
  /** `starting` and `running` are only true while the socket answers. */
  state: z.string(),
  exitStatus: z.optional(z.number()),
  /** Why it has failed. */
  error: z.optional(z.string()),
  addresses: z.array(z.string()),
  /** The ids of the change sets that it has left. */
  changes: z.array(z.string()),
});

export type SandboxRecord = z.infer<typeof recordSchema>;

export function hasNotEnded({ state }: SandboxRecord): boolean {
  return state === 'starting' || state === 'running';
}

/** The folder of one named sandbox, which only its user can open: `record.json`, its log, and usually its socket. */
export class SandboxFolder {
  readonly path: string;

  constructor(
    private readonly caller: Caller,
    readonly root: string,
    readonly name: string,
  ) {
    this.path = join(sandboxesFolder(caller), digestOf([root, name]));
  }

  read(): SandboxRecord | undefined {
    return readRecord(join(this.path, 'record.json'), recordSchema);
  }

  /** Replaces what an ended sandbox of this name has left. Returns the first record, which is not written yet. */
  create(task: string | undefined): SandboxRecord {
    this.#change(() => {
      this.remove();
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
    });
    const { root, name } = this;
    const created = new Date().toISOString();
    return {
      version: FORMAT,
      name,
      root,
      identity: folderIdentity(root),
      directory: this.caller.directory,
      task,
      created,
      pid: process.pid,
      socket: socketPathFor(this.caller, this.path),
      state: 'starting',
      addresses: [],
      changes: [],
    };
  }

  /** Throws if the record cannot be written, since a sandbox is found by nothing else. */
  write(record: SandboxRecord): void {
    const reserve = join(this.path, 'reserve');
    this.#change(() => {
      // Random bytes, as a file system that compresses would give zeros no room.
      if (hasNotEnded(record) && !isFile(reserve)) writeFileSync(reserve, randomBytes(RESERVE_BYTES));
      if (!hasNotEnded(record)) rmSync(reserve, { force: true });
      writeRecord(join(this.path, 'record.json'), record);
    });
  }

  remove(): void {
    const socket = this.read()?.socket;
    if (socket !== undefined) rmSync(socket, { force: true });
    rmSync(this.path, { recursive: true, force: true });
  }

  #change(write: () => void): void {
    try {
      write();
    } catch (error) {
      throw stateFolderError(stateFolder(this.caller), `the record of the sandbox \`${this.name}\``, error);
    }
  }
}

/** The records of the user's named sandboxes, oldest first. */
export function sandboxRecords(caller: Caller): SandboxRecord[] {
  const folder = sandboxesFolder(caller);
  return namesIn(folder)
    .flatMap((name) => readRecord(join(folder, name, 'record.json'), recordSchema) ?? [])
    .sort((one, other) => (one.created < other.created ? -1 : 1));
}

function sandboxesFolder(caller: Caller): string {
  return join(stateFolder(caller), 'sandboxes');
}
