import type { TerminalSize } from '../engine/types.js';
import { isShellName, quote } from '../model/shell.js';
import { REPORT_DESCRIPTOR } from './supervisor.js';

export interface WrapperOptions {
  /** Starts each of its reports. */
  readonly id: string;
  readonly supervisorPid: number;
  readonly size?: TerminalSize;
  /** Wrappers whose standard input or error the command should use in place of its own. */
  readonly inputOf?: number;
  readonly errorOf?: number;
}

/** Copies of a wrapper's standard output and error. Unlike 1 and 2, they stay put while it writes a report. */
export const WRAPPER_DESCRIPTORS = { stdout: 3, stderr: 4 } as const;

/**
 * The `sh -c` script around every command, which gets the command as its arguments, and the variables to run it with.
 *
 * A bare exec cannot be signalled, and the engine cuts its streams two seconds after it exits, whether or not they
 * have been read and whatever still runs in the background. So the wrapper reports its pid and the command's status
 * to the supervisor, then idles to hold the streams open. It sets no variable, lest it change one of the task's.
 */
export function wrapper(
  { id, supervisorPid, size, inputOf, errorOf }: WrapperOptions,
  declared: Readonly<Record<string, string>>,
): { script: string; variables: Record<string, string> } {
  const report = (words: string): string => `echo "${id} ${words}" >/proc/${supervisorPid}/fd/${REPORT_DESCRIPTOR}`;
  const { variables, restore } = aliasOddNames(declared);
  const { stdout, stderr } = WRAPPER_DESCRIPTORS;
  const lines = [
    'trap : HUP INT QUIT PIPE TERM',
    // Keeps the shell's own "Killed" out of the task's output.
    `exec ${stdout}>&1 ${stderr}>&2 2>/dev/null`,
    // Before API 1.42, a size cannot be set until the command has started, and may have already asked.
    size && `PATH=/usr/bin:/bin stty rows ${size.rows} cols ${size.columns}`,
    // Some engines start an exec with no mask at all.
    'umask 022',
    '(',
    `exec 2>&${stderr} ${stdout}>&- ${stderr}>&-`,
    inputOf && `exec </proc/${inputOf}/fd/0`,
    errorOf && `exec 2>/proc/${errorOf}/fd/${stderr}`,
    report('started $$'),
    `[ -e "$1" ] || command -v -- "$1" >/dev/null || { printf 'runner: %s: command not found\\n' "$1" >&2; exit 127; }`,
    `exec ${restore}"$@"`,
    ')',
    report('exited $?'),
    "trap '' HUP INT QUIT PIPE TERM",
    `exec /bin/sh -c 'while :; do kill -STOP $$; done' runner-idle`,
  ];
  return { script: lines.filter(Boolean).join('\n'), variables };
}

/** `sh` drops variables with names such as `a.b`. They travel under another name, and `env` puts them back. */
function aliasOddNames(declared: Readonly<Record<string, string>>): {
  variables: Record<string, string>;
  restore: string;
} {
  const variables: Record<string, string> = {};
  const [removals, assignments]: [string[], string[]] = [[], []];
  for (const [name, value] of Object.entries(declared)) {
    const alias = isShellName(name) ? name : `RUNNER_ALIAS_${removals.length}`;
    variables[alias] = value;
    if (alias === name) continue;
    removals.push(`-u ${alias}`);
    assignments.push(`${quote(name)}="$${alias}"`);
  }
  return {
    variables,
    restore: removals.length > 0 ? `/usr/bin/env ${removals.join(' ')} -- ${assignments.join(' ')} ` : '',
  };
}
