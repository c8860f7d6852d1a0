import { lutimesSync } from 'node:fs';
import { join } from 'node:path';
import { touchedPaths, type ChangeSet, type FileChange } from '../model/changes.js';
import { statsOf } from '../system/files.js';
import { isSafePath } from '../system/paths.js';
import { hasRealParents } from './entries.js';

/** The gap between renewed times, in milliseconds. Every modern disk tells them apart. */
const STEP = 0.01;
/** How far the engine's clock may be from this machine's. */
const CLOCK_SLACK_MS = 2_000;

/**
 * Gives files the times that the task left them with, so that a tool such as make finds what it would after a mounted
 * run. `written` are the changes that have just been applied.
 *
 * After a review, the times that fell within the run are `renewed`: moved up to the present, in their order. Otherwise
 * whatever was built on the host while the changes waited would pass for newer than the changed sources.
 */
export function setFileTimes(set: ChangeSet, written: readonly FileChange[], renewed: boolean): void {
  const [began, now] = [Date.parse(set.created), Date.now()];
  const recent = renewed
    ? set.times.map(([, time]) => time).filter((time) => time > began - CLOCK_SLACK_MS && time <= now)
    : [];
  const latestFirst = [...new Set(recent)].sort((one, other) => other - one);
  const renewals = new Map(latestFirst.map((time, rank) => [time, now - rank * STEP]));
  const [onlyTouched, writtenPaths] = [new Set(touchedPaths(set)), new Set(written.map(({ path }) => path))];
  for (const [path, time] of set.times) {
    const found = isSafePath(path) && hasRealParents(set.root, path) ? statsOf(join(set.root, path)) : undefined;
    // A file that the task has only touched may have been edited on the host since, and then keeps that time.
    if (!found?.isFile() || !(onlyTouched.has(path) ? found.ctimeMs < began + 1 : writtenPaths.has(path))) continue;
    try {
      lutimesSync(join(set.root, path), found.atimeMs / 1000, (renewals.get(time) ?? time) / 1000);
    } catch {
      // Only a file's owner may set its time. The task's contents are in place, which is what matters.
    }
  }
}
