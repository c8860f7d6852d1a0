import type { Sourced } from '../../model/source.js';
import { loadSemver } from '../../system/libraries.js';
import { textOf } from '../folder.js';
import { foundIn, nearest, unusablePin, versionFile, type Detection } from '../toolchain.js';

/** The release that the unversioned `python` package has. */
const DEBIAN_PYTHON = '3.13.5';

/** The Python releases for a project that rules out Debian's, best first. */
const OTHER_RELEASES = ['3.13', '3.12', '3.11', '3.10', '3.14', '3.9', '3.8', '3.7'];

/** The Python package that a project asks for. */
export function pythonPackage(detection: Detection): Sourced<string> {
  const { folder, origin } = detection;
  const pin = detection.pinOf('python') ?? nearest(folder, (each) => versionFile(each, '.python-version'));
  const version = pin && /^(?:c?python[@-]?)?(\d+(?:\.\d+)*|[<>].*)$/.exec(pin.value)?.[1];
  if (pin && version) return { ...pin, value: `python@${version}` };
  if (pin && !/^(latest|system)$/.test(pin.value)) detection.warn(unusablePin('python', pin));

  const manifest = folder.toml('pyproject.toml');
  const allowed = foundIn(
    folder,
    'pyproject.toml',
    textOf(manifest, 'project', 'requires-python') ?? textOf(manifest, 'tool', 'poetry', 'dependencies', 'python'),
  );
  return allowed ? { ...allowed, value: packageWithin(allowed.value) } : { value: 'python', origin };
}

function packageWithin(specifiers: string): string {
  if (allows(specifiers, DEBIAN_PYTHON)) return 'python';
  const exact = /^(?:===?\s*)?(\d+\.\d+\.\d+)$/.exec(specifiers)?.[1];
  const release = exact ?? OTHER_RELEASES.find((minor) => allows(specifiers, `${minor}.999`));
  return `python@${release ?? specifiers.replace(/\s/g, '')}`;
}

/** Reads PEP 440's specifiers, and Poetry's `^`, `~` and `||`, as semver ranges. */
function allows(specifiers: string, version: string): boolean {
  const holds = ([, operator = '', numbers = '']: RegExpMatchArray): boolean => {
    const parts = numbers.replace(/\.\*$/, '').split('.');
    const padded = [...parts, '0', '0'].slice(0, 3).join('.');
    if (operator === '~=') return loadSemver().satisfies(version, `>=${padded} ${parts.slice(0, -1).join('.')}`);
    if (/^[<>]/.test(operator)) return loadSemver().satisfies(version, operator + padded);
    return loadSemver().satisfies(version, operator.replace(/[!=]/g, '') + parts.join('.')) !== (operator === '!=');
  };
  return specifiers.split('||').some((part) => [...part.matchAll(/([<>=!~^]*)\s*(\d+(?:\.[\d*]+)*)/g)].every(holds));
}
