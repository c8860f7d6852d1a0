import type { Sourced } from '../../model/source.js';
import { SandboxError } from '../../system/errors.js';
import { loadSemver } from '../../system/libraries.js';
import { textOf, valueAt } from '../folder.js';
import { foundIn, nearest, versionFile, type Detection } from '../toolchain.js';
import { isOpenEnded, preferMajor } from './version-ranges.js';

/** The lines that a lock of format 1 or detection 1 knows by name. To those, any other means the newest. */
export const LTS_NAMES: Readonly<Record<string, number>> = {
  fermium: 14,
  gallium: 16,
  hydrogen: 18,
  iron: 20,
  jod: 22,
  krypton: 24,
};

const ALL_LTS_NAMES = new Map(Object.entries({ argon: 4, boron: 6, carbon: 8, dubnium: 10, erbium: 12, ...LTS_NAMES }));

/** The line of the catalogue's `node-lts`. */
export const NEWEST_LTS = 26;

/** Pairs of a Node.js major version and the npm major version that ships with it and its successors. */
const BUNDLED_NPM = [
  [24, 11],
  [18, 10],
  [16, 8],
] as const;

/** The major versions of npm that run on today's Node.js. */
const NPM_MAJORS = [6, 7, 8, 9, 10, 11, 12];

/** The major versions of Node.js for a project that pins none, best first. */
const USUAL_MAJORS = [24, 22, 26, 20, 18, 16, 14];

/** The Node.js package that a project asks for. */
export function nodePackage(detection: Detection): Sourced<string> {
  const { folder, origin } = detection;
  const inManifest = (look: (manifest: unknown) => string | undefined): Sourced<string> | undefined =>
    nearest(folder, (each) => foundIn(each, 'package.json', look(each.json('package.json'))));
  const pin =
    detection.pinOf('node') ??
    nearest(folder, (each) => versionFile(each, '.nvmrc') ?? versionFile(each, '.node-version')) ??
    inManifest((manifest) => textOf(manifest, 'volta', 'node')) ??
    inManifest((manifest) => devEngine(manifest, 'runtime', 'node'));
  if (pin && !/^(system|default)$/.test(pin.value))
    return { ...pin, value: ltsPackage(pin, detection) ?? packageFor(pin.value) };
  const allowed = inManifest((manifest) => textOf(manifest, 'engines', 'node'));
  if (!allowed) return { origin, value: packageFor('*') };
  const value = ltsPackage(allowed, detection) ?? packageFor(allowed.value);
  const note = `engines has "${allowed.value}", so runner chose ${value}; pin one in .nvmrc`;
  return { value, origin: isOpenEnded(allowed.value) ? { ...allowed.origin, note } : allowed.origin };
}

function packageFor(written: string): string {
  if (/^(node|stable|latest|current)$/.test(written)) return 'node';
  return `node@${preferMajor(written.replace(/^v/i, ''), USUAL_MAJORS)}`;
}

/** The package for a pin such as `lts/*`, `lts/iron`, or `lts/-1`, which is the line before the newest. */
function ltsPackage({ value, origin }: Sourced<string>, { lockedDetection }: Detection): string | undefined {
  const lts = /^lts(?:[/-](.*))?$/.exec(value.toLowerCase());
  if (!lts) return undefined;
  const name = lts[1] ?? '*';
  if (/^(\*|latest|-0)$/.test(name) || (lockedDetection === 1 && !Object.hasOwn(LTS_NAMES, name))) return 'node-lts';
  const major = /^-\d+$/.test(name) ? NEWEST_LTS + 2 * Number(name) : (ALL_LTS_NAMES.get(name) ?? 0);
  if (major >= 4) return `node@${major}`;
  throw new SandboxError(`runner knows no line of Node.js by the name \`${value}\``, {
    location: origin.locate?.(),
    hint: 'Write its number, or put "node@NUMBER" in `packages`.',
  });
}

export function bundledNpm(nodeMajor: number): number {
  return BUNDLED_NPM.find(([from]) => nodeMajor >= from)?.[1] ?? 6;
}

/** The versions of npm to install for a project that allows `range`. Undefined if the npm of its Node.js will do. */
export function npmWithin(range: Sourced<string> | undefined, detection: Detection): Sourced<string> | undefined {
  if (!range || detection.lockedDetection === 1) return undefined;
  const semver = loadSemver();
  const node = semver.validRange(/@(.*)/s.exec(nodePackage(detection).value)?.[1] ?? String(NEWEST_LTS));
  const own = bundledNpm(node ? (semver.minVersion(node)?.major ?? 0) : NEWEST_LTS);
  // Node.js comes with the newest release of that line.
  if (!semver.validRange(range.value) || semver.satisfies(`${own}.999.999`, range.value)) return undefined;
  const majors = NPM_MAJORS.toSorted((one, other) => Math.abs(one - own) - Math.abs(other - own));
  // A range that no usable npm meets is a relic, or is there to forbid npm.
  const isMet = majors.some((major) => semver.intersects(String(major), range.value));
  return isMet ? { ...range, value: preferMajor(range.value, majors) } : undefined;
}

/** The version that `devEngines` gives a runtime or a package manager; `*` if the entry has no version. */
export function devEngine(manifest: unknown, field: string, name: string): string | undefined {
  const entry = [valueAt(manifest, 'devEngines', field)].flat().find((each) => textOf(each, 'name') === name);
  return entry === undefined ? undefined : (textOf(entry, 'version') ?? '*');
}
