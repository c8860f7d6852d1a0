import { loadSemver } from '../system/libraries.js';
import type { PackageLists } from './conda/package-list.js';
import type { ImageSpec } from './image-spec.js';
import type { LockEntry } from './lock-file.js';
import type { PackageSpec } from './package-spec.js';

export const HOST_ARCHITECTURE = process.arch === 'x64' ? 'amd64' : process.arch;

/** The versions that a lock file asks of one image. */
export interface Pins {
  /** The entry that was written for this very image, if there is one. */
  readonly entry?: LockEntry;
  /** `entry`, or else the most similar entry, so that adding a package does not change the others' versions. */
  readonly closest?: LockEntry;
  readonly versions: ReadonlyMap<string, string>;
  /** The closest entry's conda-forge packages for this architecture, whichever machine wrote it. */
  readonly conda?: PackageLists;
}

export const NO_PINS: Pins = { versions: new Map() };

export function pinsFor(
  lock: readonly LockEntry[] | undefined,
  { id, base, requests }: ImageSpec,
  architecture: string,
): Pins {
  const similarity = (entry: LockEntry): number =>
    (entry.recipe === id ? 1000 : 0) +
    (entry.architecture === architecture ? 0.5 : 0) +
    entry.packages.reduce((sum, name) => sum + (requests.includes(name) ? 2 : -1), 0);
  const closest = lock
    ?.filter((entry) => entry.base === base)
    .toSorted((one, other) => similarity(other) - similarity(one))[0];
  if (!closest) return NO_PINS;
  const sameArchitecture = closest.architecture === architecture;
  // Debian's versions differ between architectures. Those of the other sources do not.
  const versions = new Map(
    Object.entries(closest.installed).filter(([key]) => sameArchitecture || !key.startsWith('apt:')),
  );
  const entry = sameArchitecture && closest.recipe === id ? closest : undefined;
  return { entry, closest, versions, conda: closest.conda?.[architecture] };
}

/** The pinned version under `key`, unless the range that is now asked for rules it out. */
export function pinWithin({ versions }: Pins, key: string, range: string | undefined): string | undefined {
  const pinned = versions.get(key);
  const ruledOut =
    pinned !== undefined &&
    range !== undefined &&
    loadSemver().validRange(range) !== null &&
    !loadSemver().satisfies(pinned, range, { includePrerelease: true });
  return ruledOut ? undefined : pinned;
}

/** Normalises a pip package's name for comparison, and drops its extras. */
export function pipKey(name: string): string {
  return name.replace(/\[.*/, '').replace(/[-.]+/g, '_').toLowerCase();
}

/** The pins of one source, less those that a version in the task file contradicts. */
export function pinsOf({ versions }: Pins, source: 'apt' | 'pip', specs: readonly PackageSpec[]): [string, string][] {
  const asked = new Map(specs.map(({ name, version }) => [source === 'pip' ? pipKey(name) : name, version]));
  return [...versions].flatMap(([key, version]): [string, string][] => {
    const name = key.slice(source.length + 1);
    const wanted = asked.get(name);
    const agrees = wanted === undefined || (source === 'apt' ? aptAccepts : pipAccepts)(wanted, version);
    return key.startsWith(`${source}:`) && agrees ? [[name, version]] : [];
  });
}

/**
 * The rule of `apt_argument`, in container/image/install.sh: 1.2 stands for 1.2.3 and 1.2-1, but not for 1.20. An epoch
 * such as `1:` may be left out.
 */
function aptAccepts(wanted: string, version: string): boolean {
  const forms = [version, version.replace(/^\d+:/, '')];
  return forms.some((form) => form.startsWith(wanted) && !/\d/.test(form.charAt(wanted.length)));
}

/**
 * pip is asked for `==1.2.*`, to which 1.2 is 1.2.0. A version with more than numbers, such as 1.2rc1, has to be met
 * exactly, but for a local label such as `+cpu`.
 */
function pipAccepts(wanted: string, version: string): boolean {
  if (!/^[\d.]+$/.test(wanted)) return [version, version.replace(/\+.*/, '')].includes(wanted);
  const numbers = (/^[\d.]*\d(?![\d!])/.exec(version)?.[0] ?? '').split('.');
  return wanted.split('.').every((number, index) => Number(number) === Number(numbers[index] ?? 0));
}
