// Which JDK a project gets.

import type { Sourced } from '../../model/source.js';
import type { Folder } from '../folder.js';
import { foundIn, nearest, unusablePin, type Detection } from '../toolchain.js';

/** The release of the package `jdk` with no version, which is Debian's. */
export const USUAL_JDK = 21;

/** The releases that conda-forge builds for every architecture. */
const RELEASES = [8, 11, 17, 20, 21, 22, 23, 24, 25];

export const hasRelease = (release: number): boolean => RELEASES.includes(release);

/** A file's text, which may be in any encoding. Only ASCII is looked for in one that is not UTF-8. */
export const textIn = (folder: Folder, file: string): string =>
  Buffer.from(folder.rawText(file).replaceAll('\0', ''), 'latin1').toString();

/** The release in `17`, `1.8`, `temurin-21.0.2+13`, `17.0.9-tem` or `22.3.r17-grl`. */
export function releaseIn({ value, origin }: Sourced<string>): Sourced<number>[] {
  const [, release] = /(?:java|\.r)(\d+)/.exec(value) ?? /(?:^|[-_])(?:1[._])?(\d+)/.exec(value) ?? [];
  return release === undefined ? [] : [{ value: Number(release), origin }];
}

export const highest = (releases: readonly (Sourced<number> | undefined)[]): Sourced<number> | undefined =>
  releases.filter((each) => each !== undefined).sort((one, other) => other.value - one.value)[0];

/** The first group of `pattern` in the nearest file of that name. */
function inNearest(start: Folder, file: string, pattern: RegExp): Sourced<string> | undefined {
  return nearest(start, (each) => foundIn(each, file, pattern.exec(textIn(each, file))?.[1]));
}

export const sdkmanPin = (folder: Folder, tool: string): Sourced<string> | undefined =>
  inNearest(folder, '.sdkmanrc', new RegExp(`^[ \\t]*${tool}[ \\t]*=[ \\t]*([^\\s#]+)`, 'm'));

/** The release that the project names for its version managers. */
export function pinnedJdk(detection: Detection): Sourced<number> | undefined {
  const { folder } = detection;
  const pin =
    detection.pinOf('jdk') ?? inNearest(folder, '.java-version', /^[^\w#\n]*(\w[^\s#]*)/m) ?? sdkmanPin(folder, 'java');
  const [release] = pin ? releaseIn(pin) : [];
  if (pin && !release && !/^(latest|lts|system)$/.test(pin.value)) detection.warn(unusablePin('jdk', pin));
  return release;
}

/** The package for a release, or for the next that there is. */
export function jdkPackage({ value, origin }: Sourced<number>): Sourced<string> {
  const release = RELEASES.find((each) => each >= value) ?? `>=${RELEASES.at(-1) ?? USUAL_JDK}`;
  return { value: release === USUAL_JDK ? 'jdk' : `jdk@${release}`, origin };
}
