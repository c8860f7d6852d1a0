import type { Sourced } from '../../model/source.js';
import { textOf, valueAt } from '../folder.js';
import { foundIn, nearest, versionFile, type Detection } from '../toolchain.js';
import { isOpenEnded, preferMajor } from './version-ranges.js';

export const LTS_NAMES: Readonly<Record<string, number>> = {
  fermium: 14,
  gallium: 16,
  hydrogen: 18,
  iron: 20,
  jod: 22,
  krypton: 24,
};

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
  if (pin && !/^(system|default)$/.test(pin.value)) return { ...pin, value: packageFor(pin.value) };
  const allowed = inManifest((manifest) => textOf(manifest, 'engines', 'node'));
  if (!allowed) return { origin, value: packageFor('*') };
  const value = packageFor(allowed.value);
  const note = `engines has "${allowed.value}", so runner chose ${value}; pin one in .nvmrc`;
  return { value, origin: isOpenEnded(allowed.value) ? { ...allowed.origin, note } : allowed.origin };
}

function packageFor(written: string): string {
  if (/^(node|stable|latest|current)$/.test(written)) return 'node';
  const lts = /^lts(?:[/-](.*))?$/i.exec(written);
  if (!lts) return `node@${preferMajor(written.replace(/^v/i, ''), USUAL_MAJORS)}`;
  const major = Object.entries(LTS_NAMES).find(([name]) => name === lts[1]?.toLowerCase())?.[1];
  return major ? `node@${major}` : 'node-lts';
}

/** The version that `devEngines` gives a runtime or a package manager; `*` if the entry has no version. */
export function devEngine(manifest: unknown, field: string, name: string): string | undefined {
  const entry = [valueAt(manifest, 'devEngines', field)].flat().find((each) => textOf(each, 'name') === name);
  return entry === undefined ? undefined : (textOf(entry, 'version') ?? '*');
}
