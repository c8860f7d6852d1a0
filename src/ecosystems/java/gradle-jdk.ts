// Gradle runs on one JDK, which must not be newer than itself, and may compile with another.

import type { Sourced } from '../../model/source.js';
import type { Folder } from '../folder.js';
import type { Detection } from '../toolchain.js';
import { hasRelease, highest, jdkPackage, pinnedJdk, releaseIn, textIn, USUAL_JDK } from './jdk.js';

const TOOLCHAIN = /(?:JavaLanguageVersion\.of|jvmToolchain)\(\s*["']?([\w.]+)/g;
const TARGET =
  /(?:(?:source|target)Compatibility|options\.release(?:\.set)?)[\s=("']+(?:JavaVersion\.VERSION_)?(\d[\d._]*)/g;
const DAEMON = /^toolchainVersion=(\d+)/gm;

/** For each long-term release of Java, the first Gradle that runs on it. */
const FIRST_GRADLE = [
  [25, '9.1'],
  [21, '8.5'],
  [17, '7.3'],
  [11, '5.0'],
] as const;

interface Jdks {
  readonly packages: readonly Sourced<string>[];
  /** The release that Gradle runs on. */
  readonly release: number;
  /** The home of another, for the build's toolchain. */
  readonly secondJdk?: string;
}

/** `code` has the build's scripts, by their paths from `root`. */
export function chooseJdks(detection: Detection, root: Folder, code: Map<string, string>, gradle?: string): Jdks {
  const releasesBy = (pattern: RegExp): Sourced<number>[] =>
    [...code].flatMap(([file, text]) =>
      [...text.matchAll(pattern)].flatMap(([, value = '']) =>
        releaseIn({ value: valueOf(value, root, text), origin: root.origin(file) }),
      ),
    );
  const toolchain = highest(releasesBy(TOOLCHAIN));
  const newest = /^\d/.test(gradle ?? '')
    ? (FIRST_GRADLE.find(([, first]) => first.localeCompare(gradle ?? '', 'en', { numeric: true }) <= 0)?.[0] ?? 8)
    : Infinity;
  // Plugins, and Gradle 9, need 17.
  const runsOnToolchain = toolchain && toolchain.value >= Math.min(17, newest) && toolchain.value <= newest;
  const usual = { value: Math.min(USUAL_JDK, newest), origin: detection.origin };
  const wanted = releasesBy(DAEMON)[0] ?? pinnedJdk(detection) ?? (runsOnToolchain ? toolchain : usual);
  const main = highest([wanted, ...(toolchain ? [] : releasesBy(TARGET))]) ?? usual;
  if (!toolchain || toolchain.value === main.value || !hasRelease(toolchain.value))
    return { packages: [jdkPackage(main)], release: main.value };
  return {
    packages: [jdkPackage(main), { ...toolchain, value: `conda:openjdk@${toolchain.value}` }],
    release: main.value,
    secondJdk: `/opt/conda-forge/shared${toolchain.value > 8 ? '/lib/jvm' : ''}`,
  };
}

/** A number as it is, or what a name stands for in the script, gradle.properties or the version catalogue. */
function valueOf(written: string, root: Folder, script: string): string {
  if (/^\d/.test(written)) return written;
  const name = written.replace(/^(libs\.versions|project|rootProject)\.|\.(get|to[A-Z]\w+)\b.*/g, '');
  const text = [script, textIn(root, 'gradle.properties'), textIn(root, 'gradle/libs.versions.toml')].join('\n');
  return new RegExp(`(?<![\\w.-])${name.replaceAll('.', '[-_.]')}\\s*=\\s*["']?(\\d+)`).exec(text)?.[1] ?? '';
}
