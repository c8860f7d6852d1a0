// How a folder of the host's differs from a snapshot of it, told without reading any file.
import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Entry } from '../../model/changes.js';
import { membersOf, packFolder, type Contents, type PackedFolder, type PackOptions } from '../pack.js';

/** File systems round their times, so a second edit this soon after the first could leave the same stamp. */
const RECENT_MS = 2_000;
/** Sending this many bytes takes about as long as sending one more file. */
const BYTES_PER_FILE = 50_000;
const PATHS_AT_ONCE = 25;

interface Surveyed {
  readonly type: Entry['type'];
  /** Changes whenever what would be sent does. Undefined if the path has changed too recently for that to hold. */
  readonly stamp?: string;
  readonly bytes: number;
}

/** What a copy of a folder would hold, by path. */
export type Survey = ReadonlyMap<string, Surveyed>;

/** What a snapshot holds, with the stamps that the host's paths had before they were read. */
export interface StampedContents extends Contents {
  readonly stamps: ReadonlyMap<string, string>;
}

export interface Difference {
  /** The paths to remove from the snapshot's contents first. */
  readonly removed: readonly string[];
  /** The paths to send then, with the folders that lead to them. */
  readonly sent: ReadonlySet<string>;
}

export async function surveyOf(root: string, options: PackOptions): Promise<Survey> {
  const settledBefore = Date.now() - RECENT_MS;
  const survey = new Map<string, Surveyed>();
  for (const { name, found, isBlank } of membersOf(root, options)) {
    const { ino, ctimeMs, mtimeMs, size, mode } = found;
    survey.set(name, {
      type: found.isFile() ? 'file' : found.isDirectory() ? 'directory' : 'symlink',
      stamp: ctimeMs < settledBefore ? `${ino} ${ctimeMs} ${mtimeMs} ${size} ${mode} ${isBlank}` : undefined,
      bytes: size,
    });
    // The requests that start the copy's helper go on meanwhile.
    if (survey.size % PATHS_AT_ONCE === 0) await setImmediate();
  }
  return survey;
}

export function differenceFrom({ baseline, stamps }: StampedContents, survey: Survey): Difference {
  const removed = [...baseline].filter(([path, { type }]) => survey.get(path)?.type !== type).map(([path]) => path);
  const sent = new Set<string>();
  // A folder is sent again to get back the time that writing in it takes away.
  const send = (path: string): void => {
    for (let each = path; !sent.has(each); each = dirname(each)) sent.add(each);
  };
  for (const path of removed) send(dirname(path));
  for (const [path, { stamp }] of survey) {
    if (stamp === undefined || stamp !== stamps.get(path)) send(path);
  }
  return { removed, sent };
}

/** An archive of what a difference sends. The maps come to list the whole copy. */
export function packDifference(
  root: string,
  options: PackOptions,
  snapshot: Contents,
  difference: Difference,
): PackedFolder {
  const holds = { baseline: new Map(snapshot.baseline), times: new Map(snapshot.times) };
  for (const path of difference.removed) {
    holds.baseline.delete(path);
    holds.times.delete(path);
  }
  return packFolder(root, { ...options, update: { holds, sent: difference.sent } });
}

export function bytesOf(survey: Survey, paths: Iterable<string> = survey.keys()): number {
  return [...paths].reduce((sum, path) => sum + (survey.get(path)?.bytes ?? 0), 0);
}

/** How long it takes to send or remove the paths, as a number of small files. */
export function costOf(survey: Survey, paths: readonly string[] = [...survey.keys()]): number {
  return paths.length + bytesOf(survey, paths) / BYTES_PER_FILE;
}
