import { join } from 'node:path';
import type { Caller } from '../system/caller.js';
import { readIfPresent } from '../system/files.js';
import { outputOfProgram } from './host-program.js';

const NPM_NETWORK_KEY = /^((@[^:]+:)?registry|(https-)?proxy|noproxy|strict-ssl|cafile|\/\/.*|_auth(Token)?)$/;

/** A program's standard output. Empty if the program fails or is not installed. */
async function outputOf({ variables }: Caller, program: string, ...args: string[]): Promise<string> {
  return outputOfProgram(program, args, { env: variables, cwd: '/' }).catch(() => '');
}

/** The user's own npm settings for reaching registries. A project's .npmrc is not read: it could redirect a token. */
export function npmSettings({ variables, home }: Caller): Map<string, string> {
  const userFile = variables.npm_config_userconfig ?? variables.NPM_CONFIG_USERCONFIG ?? join(home, '.npmrc');
  const text = [join(process.execPath, '../../etc/npmrc'), '/etc/npmrc', userFile].map(readIfPresent).join('\n');
  const fromFiles = [...text.matchAll(/^\s*([^#;=\s]+)\s*=\s*"?(.*?)"?\s*$/gm)].map(
    ([, key = '', value = '']) =>
      [key, value.replace(/\$\{(\w+)\??\}/g, (_, name: string) => variables[name] ?? '')] as const,
  );
  const fromVariables = Object.entries(variables).flatMap(([name, value]) =>
    /^npm_config_/i.test(name) && value
      ? [
          [
            name
              .slice(11)
              .toLowerCase()
              .replace(/(?!^)_/g, '-'),
            value,
          ] as const,
        ]
      : [],
  );
  return new Map([...fromFiles, ...fromVariables].filter(([key]) => NPM_NETWORK_KEY.test(key)));
}

export function pipVariables({ variables, home }: Caller): Record<string, string> {
  const files = [
    ...(variables.XDG_CONFIG_DIRS || '/etc/xdg').split(':').map((folder) => join(folder, 'pip/pip.conf')),
    '/etc/pip.conf',
    '/Library/Application Support/pip/pip.conf',
    join(home, '.pip/pip.conf'),
    join(variables.XDG_CONFIG_HOME || join(home, '.config'), 'pip/pip.conf'),
    join(home, 'Library/Application Support/pip/pip.conf'),
    variables.PIP_CONFIG_FILE,
  ];
  const text = files.map(readIfPresent).join('\n');
  const entries = ['index-url', 'extra-index-url', 'trusted-host'].flatMap((key) => {
    const name = `PIP_${key.toUpperCase().replaceAll('-', '_')}`;
    const value = variables[name] ?? [...text.matchAll(new RegExp(`^${key}\\s*[=:]\\s*(\\S.*)$`, 'gm'))].at(-1)?.[1];
    return value ? [[name, value.trim()] as const] : [];
  });
  return Object.fromEntries(entries);
}

export interface AptSettings {
  readonly mirror?: string;
  readonly securityMirror?: string;
  readonly snapshots?: string;
  /** The lines of apt.conf that name proxies. */
  readonly options: readonly string[];
}

/**
 * The apt mirrors and proxies. A Debian host's own mirrors are used, unless RUNNER_APT_MIRROR names one or is empty.
 */
export async function aptSettings(caller: Caller): Promise<AptSettings> {
  const chosen = caller.variables.RUNNER_APT_MIRROR;
  const [targets, options] = await Promise.all([
    chosen === undefined
      ? outputOf(caller, 'apt-get', 'indextargets', '--format', '$(LABEL) $(REPO_URI)', 'Origin: Debian')
      : '',
    outputOf(caller, 'apt-config', 'dump', '--no-empty', 'Acquire::http::Proxy', 'Acquire::https::Proxy'),
  ]);
  const mirrorOf = (label: string): string | undefined =>
    new RegExp(`^${label} (https?://\\S+?)/?$`, 'm').exec(targets)?.[1];
  return {
    mirror: chosen || mirrorOf('Debian'),
    securityMirror: caller.variables.RUNNER_APT_SECURITY_MIRROR || mirrorOf('Debian-Security'),
    snapshots: caller.variables.RUNNER_APT_SNAPSHOTS,
    options: options.split('\n').filter(Boolean),
  };
}
