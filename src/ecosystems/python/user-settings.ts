// The user's own settings for Python's package managers.

import { join } from 'node:path';
import { stringify as stringifyToml } from 'smol-toml';
import type { Caller } from '../../system/caller.js';
import { isFile, readIfPresent } from '../../system/files.js';
import { pickKeys, tableOf, textOf, type Table } from '../folder.js';
import { configHome, minutesIn, readToml, withoutLogin } from '../settings-text.js';
import { refuseException, type User, type UserRegistries, type UserRoute } from '../user-settings.js';

const UV_SETTINGS = /^(index|(extra-)?index-url|allow-insecure-host|no-build(-package)?|exclude-newer(-package)?)$/;

export function forPip({ caller }: User): UserRegistries {
  const restrictions = pipVariables(caller, ['only-binary', 'uploaded-prior-to']);
  return { variables: pipVariables(caller), restrictions };
}

export function pipRoute(caller: Caller): UserRoute {
  const { PIP_PROXY, PIP_CERT } = pipVariables(caller, ['proxy', 'cert']);
  const files = [PIP_CERT?.replace(/^~(?=\/)/, caller.home), caller.variables.REQUESTS_CA_BUNDLE];
  return { proxies: { PIP_PROXY }, authorities: files.map(readIfPresent) };
}

/** The user's settings for `pip install`, as variables. */
export function pipVariables(
  caller: Caller,
  keys = ['index-url', 'extra-index-url', 'trusted-host'],
): Record<string, string> {
  const saved = new Map(pipFiles(caller).flatMap((path) => pipEntries(readIfPresent(path))));
  const entries = keys.flatMap((key) => {
    const name = `PIP_${key.toUpperCase().replaceAll('-', '_')}`;
    const value = caller.variables[name] || saved.get(`install.${key}`) || saved.get(`global.${key}`);
    return value ? [[name, value.trim().replace(/\s*\n\s*/g, ' ')] as const] : [];
  });
  return Object.fromEntries(entries);
}

/** Weakest first. */
function pipFiles(caller: Caller): string[] {
  const { PIP_CONFIG_FILE: named = '', XDG_CONFIG_DIRS } = caller.variables;
  if (named === '/dev/null') return [];
  const ofSystem = [...(XDG_CONFIG_DIRS || '/etc/xdg').split(':'), '/Library/Application Support'];
  const ofUser = [configHome(caller), join(caller.home, 'Library/Application Support')];
  const fileIn = (folder: string): string => join(folder, 'pip/pip.conf');
  const own = isFile(named) ? [named] : [join(caller.home, '.pip/pip.conf'), ...ofUser.map(fileIn)];
  return [...ofSystem.map(fileIn), '/etc/pip.conf', ...own];
}

/** The values by `SECTION.KEY`. One goes on over every line that is indented further than its key. */
function pipEntries(text: string): [string, string][] {
  const entries: [string, string][] = [];
  let [section, keyIndent] = ['', Infinity];
  for (const line of text.split(/\r\n?|\n/).filter((each) => /^\s*[^\s#;]/.test(each))) {
    const indent = line.search(/\S/);
    const last = entries.at(-1);
    if (last && indent > keyIndent) {
      last[1] += `\n${line}`;
      continue;
    }
    const heading = /^\s*\[(.+)\]/.exec(line)?.[1];
    const [, key = '', value = ''] = /^\s*(?:--)?([\w-]+)\s*[=:]\s*(.*)/.exec(line) ?? [];
    [section, keyIndent] = [heading ?? section, heading ? Infinity : indent];
    entries.push([`${section}.${key.toLowerCase().replaceAll('_', '-')}`, value]);
  }
  return entries;
}

/**
 * uv reads none of pip's settings, and an index that it does not have on the host would end up in uv.lock. Its own are
 * given as the system's file, which a project's settings override as they do the user's.
 */
export function forUv(user: User): UserRegistries {
  const { UV_CONFIG_FILE, UV_EXCLUDE_NEWER, UV_NO_BUILD } = user.caller.variables;
  const paths = UV_CONFIG_FILE ? [UV_CONFIG_FILE] : ['/etc/uv/uv.toml', join(configHome(user.caller), 'uv/uv.toml')];
  const own = pickKeys(Object.fromEntries(paths.flatMap((path) => Object.entries(readToml(path)))), UV_SETTINGS);
  const content = stringifyToml(own).replace(/\w+:\/\/[^\s"]+/g, withoutLogin);
  const limit = UV_EXCLUDE_NEWER || limitIn(own);
  return {
    files: Object.keys(own).length > 0 ? [{ path: '/etc/uv/uv.toml', content }] : [],
    addresses: content.match(/https?:\/\/[^\s"]+/g) ?? [],
    restrictions: { ...(UV_EXCLUDE_NEWER && { UV_EXCLUDE_NEWER }), ...(UV_NO_BUILD && { UV_NO_BUILD }) },
    restrictInstall: (variables) => ({
      ...(own['no-build'] === true && { UV_NO_BUILD: 'true' }),
      ...(limit && { UV_EXCLUDE_NEWER: strictestLimit(user, own, [limit, variables.UV_EXCLUDE_NEWER]) }),
    }),
  };
}

function limitIn(settings: Table): string | undefined {
  const limit = settings['exclude-newer'];
  return limit instanceof Date ? limit.toISOString() : textOf(settings, 'exclude-newer');
}

/** A limit is a date, or a span such as `7 days`. */
function strictestLimit(user: User, own: Table, limits: readonly (string | undefined)[]): string | undefined {
  const inManifest = tableOf(readToml(join(user.root, 'pyproject.toml')), 'tool', 'uv');
  const project = { ...inManifest, ...readToml(join(user.root, 'uv.toml')) };
  const exempt = (settings: Table): string[] => Object.keys(tableOf(settings, 'exclude-newer-package'));
  if (exempt(project).some((name) => !exempt(own).includes(name)))
    refuseException(user, 'exclude-newer-package', 'settings for uv');
  const cutoffOf = (limit: string): number =>
    /^\d{4}-/.test(limit) ? Date.parse(limit) : Date.now() - minutesIn(limit) * 60_000;
  const all = [...limits, limitIn(project)].filter((limit) => limit !== undefined);
  return all.sort((one, other) => cutoffOf(one) - cutoffOf(other))[0];
}
