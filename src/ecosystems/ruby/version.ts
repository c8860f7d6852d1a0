import type { Sourced } from '../../model/source.js';
import { loadSemver } from '../../system/libraries.js';
import { foundIn, nearest, unusablePin, versionFile, type Detection } from '../toolchain.js';

/** The line that the unversioned `ruby` package has. */
const DEBIAN_LINE = '3.3';

/** The lines that are packaged with a Bundler, best first. Any later one is taken to be. */
const LINES = [DEBIAN_LINE, '3.4', '3.2', '4.0', '3.1', '2.7', '2.6'];

/** conda-forge skips most patch releases. A pin on any but these gets the newest of its line. */
const RELEASES = '2.6.6 2.7.2 3.1.2 3.2.2 3.3.3 3.3.6 3.4.1 3.4.2 3.4.4 3.4.5 3.4.7 3.4.8 4.0.2 4.0.5 4.0.6'.split(' ');

/** The Ruby package that a project asks for. */
export function rubyPackage(detection: Detection): Sourced<string> {
  const { folder, origin, lockedDetection } = detection;
  if (lockedDetection === 1) return { value: 'ruby', origin };
  const directive = /^[ \t]*ruby[ \t(]+((?:["'][^"'\n]*["'][ \t,]*)+)/m.exec(folder.rawText('Gemfile'))?.[1] ?? '';
  const allowed = [...directive.matchAll(/["']([^"']*)["']/g)].map(([, text = '']) => text.trim());
  const [exact] = allowed.flatMap((text) => /^=?\s*(\d.*)/.exec(text)?.[1] ?? []);
  const pin =
    detection.pinOf('ruby') ??
    nearest(folder, (each) => versionFile(each, '.ruby-version')) ??
    foundIn(folder, 'Gemfile', exact) ??
    foundIn(folder, 'Gemfile.lock', /^RUBY VERSION\s+ruby (\S+)/m.exec(folder.rawText('Gemfile.lock'))?.[1]);
  if (pin && !/^(latest|system)$/.test(pin.value)) return pinnedPackage(pin, detection);
  const line = LINES.find((each) => allowed.every((requirement) => allows(requirement, `${each}.999`)));
  return { value: packageOf(line ?? DEBIAN_LINE), origin };
}

const packageOf = (version: string): string => (version === DEBIAN_LINE ? 'ruby' : `ruby@${version}`);

function pinnedPackage(pin: Sourced<string>, detection: Detection): Sourced<string> {
  const [, version = '', start = ''] =
    /^(?:ruby-)?((\d+(?:\.\d+)?)(?:\.\d+)?)(?:-?p\d+)?(?:@.*)?$/.exec(pin.value) ?? [];
  const line = LINES.find((each) => `${each}.`.startsWith(`${start}.`)) ?? (Number(start) > 4 ? start : undefined);
  if (line === undefined) {
    detection.warn(unusablePin('ruby', pin));
    return { ...pin, value: 'ruby' };
  }
  const isMet = version === start || RELEASES.includes(version);
  const note = isMet ? undefined : `Ruby ${version} is not packaged, so runner chose another release of ${line}`;
  return { value: packageOf(RELEASES.includes(version) ? version : line), origin: { ...pin.origin, note } };
}

/** Reads one of RubyGems' requirements as a semver range. */
function allows(requirement: string, version: string): boolean {
  const [, operator = '', numbers = ''] = /^(~>|[<>]=?)\s*(\d+(?:\.\d+){0,2})/.exec(requirement) ?? [];
  const range = operator === '~>' ? `>=${numbers} ${numbers.replace(/\.\d+$/, '')}` : operator + numbers;
  return loadSemver().satisfies(version, range);
}
