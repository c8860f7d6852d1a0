import { loadSemver } from '../../system/libraries.js';

/** Narrows a semver range to the first of `majors` that it allows. A range that allows none is returned unchanged. */
export function preferMajor(range: string, majors: readonly number[]): string {
  if (loadSemver().validRange(range) === null) return range;
  const major = majors.map(String).find((candidate) => loadSemver().intersects(candidate, range));
  if (major === undefined) return range;
  if (loadSemver().subset(major, range)) return major;
  const fitting = range.split('||').find((part) => loadSemver().intersects(major, part)) ?? range;
  return loadSemver().subset(fitting, major)
    ? fitting.trim()
    : `${loadSemver().validRange(fitting) ?? fitting} ${major}`;
}

/** Whether a semver range has no upper bound, as `>=6` has none. */
export function isOpenEnded(range: string): boolean {
  return loadSemver().validRange(range) !== null && loadSemver().intersects('>=9999', range);
}
