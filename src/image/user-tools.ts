import type { Caller } from '../system/caller.js';
import { outputOfProgram } from './host-program.js';

/** A program's standard output. Empty if the program fails or is not installed. */
async function outputOf({ variables }: Caller, program: string, ...args: string[]): Promise<string> {
  return outputOfProgram(program, args, { env: variables, cwd: '/' }).catch(() => '');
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
