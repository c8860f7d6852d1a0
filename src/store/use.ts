// When each of the store's entries was last used, and its size. Asking the engine for sizes would take seconds.
import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { stateFolder, type Caller } from '../system/caller.js';
import { statsOf } from '../system/files.js';
import { keepRecord, readRecord } from '../system/records.js';

const FORMAT = 1;
const recordSchema = z.object({ version: z.literal(FORMAT), bytes: z.number(), measured: z.number() });

const DAY_MS = 24 * 60 * 60 * 1000;

/** The file's time is that of the last use. */
const fileOf = (caller: Caller, id: string): string => join(stateFolder(caller), 'store', `${id}.json`);

/** Notes that an entry is used now, and with `bytes` what it has been measured at. */
export function noteUse(caller: Caller, id: string, bytes?: number): void {
  if (bytes !== undefined) keepRecord(fileOf(caller, id), { version: FORMAT, bytes, measured: Date.now() });
  else setTime(fileOf(caller, id), new Date());
}

/** Notes a size that was measured without using the entry, which was made at `created`. */
export function noteSize(caller: Caller, id: string, bytes: number, created: Date): void {
  const usedAt = useOf(caller, id)?.usedAt ?? created;
  noteUse(caller, id, bytes);
  setTime(fileOf(caller, id), usedAt);
}

export function useOf(caller: Caller, id: string): { readonly bytes: number; readonly usedAt: Date } | undefined {
  const [record, found] = [readRecord(fileOf(caller, id), recordSchema), statsOf(fileOf(caller, id))];
  return record && found && { bytes: record.bytes, usedAt: found.mtime };
}

/** Whether an entry that tasks write has not been measured for a day. */
export function isMeasureDue(caller: Caller, id: string): boolean {
  return Date.now() - (readRecord(fileOf(caller, id), recordSchema)?.measured ?? 0) > DAY_MS;
}

export function forgetUse(caller: Caller, id: string): void {
  if (statsOf(fileOf(caller, id))) rmSync(fileOf(caller, id), { force: true });
}

function setTime(file: string, time: Date): void {
  try {
    utimesSync(file, time, time);
  } catch {
    // An entry with no record counts as last used when it was made.
  }
}
