// The release of PHP, and the extensions, that a project and its locked packages require.

import type { Sourced } from '../../model/source.js';
import { loadSemver } from '../../system/libraries.js';
import { tableOf, textOf, type Folder, type Table } from '../folder.js';
import { foundIn, nearest, versionFile, withOrigin, type Detection } from '../toolchain.js';

/** The line that the unversioned `php` package has. It alone can be given more extensions. */
const DEBIAN_LINE = '8.4';

/** The extensions that are not in every build. Debian's package of each is php-NAME, but for those in PACKAGE_NAMES. */
const OPTIONAL = `amqp apcu bcmath bz2 curl dba enchant gd gmp igbinary imagick intl ldap mbstring memcached mongodb
  msgpack mysqli odbc pdo_mysql pdo_pgsql pgsql redis soap ssh2 tidy uuid xsl yaml zip`.split(/\s+/);
const PACKAGE_NAMES = new Map(Object.entries({ mysqli: 'mysql', pdo_mysql: 'mysql', pdo_pgsql: 'pgsql', xsl: 'xml' }));

/** The lines that are packaged, best first, each with the optional extensions that it has. */
const LINES = new Map([
  [DEBIAN_LINE, OPTIONAL],
  ['8.5', 'bcmath bz2 curl gmp intl mbstring pdo_pgsql pgsql soap xsl zip'.split(' ')],
  ...['8.1', '8.0', '7.4', '7.3'].map((line): [string, string[]] => [line, []]),
]);

export function lockedPackages(folder: Folder): Table[] {
  try {
    const lock = folder.json('composer.lock');
    return [lock.packages, lock['packages-dev']].flat().map((each) => tableOf(each));
  } catch {
    // Composer says what is wrong with the file, and a shell still opens to mend it.
    return [];
  }
}

/** The tables of requirements: the project's own, and those of each locked package. */
function requirementsOf(folder: Folder): Table[] {
  const manifest = folder.json('composer.json');
  const locked = lockedPackages(folder).map((each) => tableOf(each, 'require'));
  return [tableOf(manifest, 'require'), tableOf(manifest, 'require-dev'), ...locked];
}

function extensionsOf(folder: Folder): string[] {
  const names = new Set(requirementsOf(folder).flatMap((table) => Object.keys(table).map((key) => key.toLowerCase())));
  return OPTIONAL.filter((name) => names.has(`ext-${name}`));
}

/** Composer itself runs on Debian's PHP and checks them there, so every project gets these. */
export function extensionPackages({ folder, origin }: Detection): Sourced<string>[] {
  return withOrigin(origin, ...extensionsOf(folder).map((name) => `php-${PACKAGE_NAMES.get(name) ?? name}`));
}

/** The PHP package that a project asks for. One that has the required extensions is better than the pinned one. */
export function phpPackage(detection: Detection): Sourced<string> {
  const { folder, origin } = detection;
  const constraints = new Set(requirementsOf(folder).flatMap((table) => textOf(table, 'php') ?? []));
  const allowed = [...LINES.keys()].filter((line) => [...constraints].every((each) => allows(each, `${line}.99`)));
  const extensions = extensionsOf(folder);
  const lacking = (line: string): string[] => extensions.filter((name) => !LINES.get(line)?.includes(name));

  const pin = detection.pinOf('php') ?? nearest(folder, (each) => versionFile(each, '.php-version'));
  const pinned = /^(?:php[@-]?)?(\d+\.\d+)/.exec(pin?.value ?? '')?.[1];
  const candidates = pinned && LINES.has(pinned) ? [pinned, ...allowed] : allowed;
  // An upper bound within a major version is often only caution, while a missing extension is sure to fail.
  const [first = DEBIAN_LINE] = candidates;
  const line = candidates.find((each) => lacking(each).length === 0) ?? (/^8\.[01]$/.test(first) ? DEBIAN_LINE : first);

  const required = foundIn(folder, 'composer.json', textOf(folder.json('composer.json'), 'require', 'php'));
  const source = pin?.origin ?? required?.origin ?? origin;
  const warn = (message: string): void => detection.warn({ message, location: source.locate?.(), hint: HINT });
  if (!candidates.includes(line)) warn(`no packaged PHP meets the project's requirements, so the sandbox gets ${line}`);
  else if (lacking(line).length > 0) warn(`the packaged PHP ${line} lacks the extensions ${lacking(line).join(', ')}`);
  else if (pinned && pinned !== line)
    warn(`no PHP ${pinned} is packaged with the extensions that the project needs, so the sandbox gets ${line}`);
  return { value: line === DEBIAN_LINE ? 'php' : `php@${line}`, origin: source };
}

const HINT = 'For another, use an `image` that has it and Composer, with `install = true`.';

/** Reads Composer's constraint as a semver range. Composer says best what is wrong with one that is none. */
function allows(constraint: string, version: string): boolean {
  const range = constraint
    .replace(/@\w+|-dev|!=\s*[\d.*]+/g, '')
    .replace(/\|+/g, '||')
    .replaceAll(',', ' ')
    // With two numbers, Composer's tilde lets the second rise, and its `>` starts after the first release.
    .replace(/~\s*(\d+\.\d+)(?![\d.])/g, '^$1')
    .replace(/>\s*(\d+(\.\d+)?)(?![\d.])/g, '>=$1');
  return loadSemver().validRange(range) === null || loadSemver().satisfies(version, range);
}
