import { randomBytes } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import * as z from 'zod/mini';
import { enclosingRepository } from '../git/repository.js';
import { configFolder, personalFile, stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { entriesIn, namesIn } from '../system/files.js';
import { folderIdentity, hasLeft, hasMoved } from '../system/folder-identity.js';
import { holdsPersonalFile } from '../system/own-files.js';
import { ancestorsOf, isWithin, rebase } from '../system/paths.js';
import { processState, processLabel } from '../system/process-id.js';
import { lazily } from '../system/promises.js';
import { keepRecord, readRecord } from '../system/records.js';
import { ABSENT, decidesWhatRuns, findControlFiles, stampOf, type ControlFile } from './control-files.js';

const FORMAT = 1;

const recordSchema = lazily(() =>
  z.object({
    version: z.literal(FORMAT),
    top: z.string(),
    root: z.string(),
    /** Tells the top from other folders, so that the record follows it when it is renamed. */
    identity: z.optional(z.string()),
    /**
     * Whether the sandbox may still be running. If so, `files` lists all control files at its start; afterwards, only
     * those that changed, with their earlier stamps.
     */
    isOpen: z.boolean(),
    files: z.array(
      z.object({ path: z.string(), kind: z.enum(['task', 'detected', 'lock', 'git']), stamp: z.string() }),
    ),
  }),
);

type ChangeRecord = Omit<z.infer<ReturnType<typeof recordSchema>>, 'files'> & {
  readonly files: readonly ControlFile[];
};

/** This process's own records, which hold even where the state folder cannot be written. */
const ownRecords = new Map<string, ChangeRecord>();

const folderOf = (caller: Caller): string => join(stateFolder(caller), 'sandbox-changes');

/**
 * Call before a sandbox, or what it made, can write below `top`. Call the function that it returns when that has ended:
 * it names the control files that changed meanwhile. They stay on record until they are approved or put back.
 *
 * The record is written at the start, so that it counts while the sandbox runs, and after runner is killed.
 */
export function trackControlFiles(caller: Caller, top: string, root: string): () => string[] {
  const own = configFolder(caller);
  const ends = [trackBelow(caller, top, root)];
  // Every project reads the personal file, so that has a record of its own, which any run can find by its name.
  if (top !== own && holdsPersonalFile(top, caller)) ends.push(trackBelow(caller, own, own));
  return () => ends.flatMap((end) => end());
}

function trackBelow(caller: Caller, top: string, root: string): () => string[] {
  const path = join(folderOf(caller), `${digestOf(top)}.${processLabel()}.${randomBytes(4).toString('hex')}.json`);
  const [identity, found] = [folderIdentity(top), findControlFiles(caller, top, root)];
  const opened = { version: FORMAT, top, root, identity, isOpen: true, files: found.filter(isRecorded) } as const;
  keepRecord(path, opened);
  return () => {
    // Once the folder has moved, the record stays open, for the next command in its new place to close.
    if (!existsSync(top)) return [];
    // An approval given meanwhile has brought the record up to date.
    const record = readRecord(path, recordSchema()) ?? opened;
    const files = [...record.files, ...found.filter((file) => !isRecorded(file))];
    const changed = allChangesIn(caller, { ...record, files });
    save(path, { ...opened, isOpen: false, files: changed.filter(isRecorded) });
    const named = changed.filter((file) => file.kind !== 'detected' || decidesWhatRuns(relative(top, file.path)));
    return named.map((file) => file.path).sort();
  };
}

/** The control files around a project that are not as they were before some sandbox could write them. */
export function changedBySandboxes(caller: Caller, root: string): ControlFile[] {
  const changed = [...recordsAround(caller, root).values()].flatMap((record) => changesIn(caller, record));
  return [...new Map(changed.map((file) => [file.path, { ...file, stamp: stampOf(file.path, file.kind) }])).values()];
}

/** The personal file, if it is not as it was before some sandbox could write it. Every run asks, so "no" is quick. */
export function changedPersonalFile(caller: Caller): ControlFile[] {
  const own = configFolder(caller);
  const names = [...namesIn(folderOf(caller)), ...[...ownRecords.keys()].map((path) => basename(path))];
  if (!names.some((name) => name.startsWith(`${digestOf(own)}.`))) return [];
  return changedBySandboxes(caller, own).filter(({ path }) => path === personalFile(caller));
}

/** Accepts these files, as they are now, as the user's own. */
export function acceptChanges(caller: Caller, root: string, accepted: readonly ControlFile[]): void {
  const isOther = ({ path }: ControlFile): boolean => !accepted.some((file) => file.path === path);
  for (const [path, record] of recordsAround(caller, root)) {
    if (record.isOpen) save(path, { ...record, files: [...record.files.filter(isOther), ...accepted] });
    else save(path, { ...record, files: changesIn(caller, record).filter(isOther) });
  }
}

/** The records of sandboxes that held the project, or any part of its repository. */
function recordsAround(caller: Caller, root: string): Map<string, ChangeRecord> {
  const records = new Map(ownRecords);
  for (const { name } of entriesIn(folderOf(caller))) {
    const record = name.endsWith('.json') ? readRecord(join(folderOf(caller), name), recordSchema()) : undefined;
    if (record) records.set(join(folderOf(caller), name), atPresentPlace(record, root));
  }
  const outer = records.size > 0 ? (enclosingRepository(root)?.root ?? root) : root;
  const related = [...records].filter(([, { top }]) => isWithin(top, root) || isWithin(outer, top));
  return new Map(related.map(([path, record]) => [path, settled(caller, path, record)]));
}

/** A record with the paths that its files have now, if its top has moved to `root` or a folder above that. */
function atPresentPlace(record: ChangeRecord, root: string): ChangeRecord {
  const recorded = { root: record.top, identity: record.identity };
  const top = hasLeft(recorded) ? ancestorsOf(root).find((folder) => hasMoved(recorded, folder)) : undefined;
  if (top === undefined) return record;
  const moved = (path: string): string => rebase(path, record.top, top);
  return {
    ...record,
    top,
    root: moved(record.root),
    files: record.files.map((file) => ({ ...file, path: moved(file.path) })),
  };
}

/**
 * Closes a killed run's record, and drops files that were put back, so that the user's later edits are not blamed on a
 * sandbox.
 */
function settled(caller: Caller, path: string, record: ChangeRecord): ChangeRecord {
  if (record.isOpen && processState(basename(path).split('.')[1]) !== 'gone') return record;
  const closed = { ...record, isOpen: false, files: changesIn(caller, record) };
  if (record.isOpen || closed.files.length < record.files.length) save(path, closed);
  return closed;
}

/** A record is there for approvals, and the files that only other programs run need none. */
const isRecorded = ({ kind }: ControlFile): boolean => kind !== 'host';

const changesIn = (caller: Caller, record: ChangeRecord): ControlFile[] =>
  allChangesIn(caller, record).filter(isRecorded);

/** The files that have changed since the record was made, each with its earlier stamp. */
function allChangesIn(caller: Caller, { top, root, isOpen, files }: ChangeRecord): ControlFile[] {
  const known = new Set(files.map(({ path }) => path));
  const present = isOpen ? findControlFiles(caller, top, root) : [];
  const stamps = new Map(present.map(({ path, stamp }) => [path, stamp]));
  return [
    ...files.filter(({ path, kind, stamp }) => (stamps.get(path) ?? stampOf(path, kind)) !== stamp),
    ...present.flatMap((file) => (known.has(file.path) ? [] : { ...file, stamp: ABSENT })),
  ];
}

function save(path: string, record: ChangeRecord): void {
  ownRecords.delete(path);
  if (!record.isOpen && record.files.length === 0) {
    try {
      rmSync(path, { force: true });
    } catch {
      // A record that cannot be removed could not have been written either.
    }
  } else if (!keepRecord(path, record)) ownRecords.set(path, record);
}
