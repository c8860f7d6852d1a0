// How a folder of the host's differs from a snapshot of it, told without reading any file.
import { dirname } from 'node:path';
import type { Entry } from '../../model/changes.js';
import { membersOf, type Contents, type PackOptions } from '../pack.js';

/** File systems round their times, so a second edit this soon after the first could leave the same stamp. */
const RECENT_MS = 2_000;
/** Sending this many bytes takes about as long as sending one more file. */
const BYTES_PER_FILE = 50_000;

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

export function surveyOf(root: string, options: PackOptions): Survey {
  const settledBefore = Date.now() - RECENT_MS;
  const survey = new Map<string, Surveyed>();
  for (const { name, found, isBlank } of membersOf(root, options)) {
    const { ino, ctimeMs, mtimeMs, size, mode } = found;
    survey.set(name, {
      type: found.isFile() ? 'file' : found.isDirectory() ? 'directory' : 'symlink',
      stamp: ctimeMs < settledBefore ? `${ino} ${ctimeMs} ${mtimeMs} ${size} ${mode} ${isBlank}` : undefined,
      bytes: size,
    });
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

export function bytesOf(survey: Survey, paths: Iterable<string> = survey.keys()): number {
  return [...paths].reduce((sum, path) => sum + (survey.get(path)?.bytes ?? 0), 0);
}

/** How long it takes to send or remove the paths, as a number of small files. */
export function costOf(survey: Survey, paths: readonly string[] = [...survey.keys()]): number {
  return paths.length + bytesOf(survey, paths) / BYTES_PER_FILE;
}
