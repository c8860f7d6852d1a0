import startScript from '../../../container/wrapper-start.sh?raw';
import wrapperScript from '../../../container/wrapper.sh?raw';
import type { TerminalSize } from '../../system/output.js';
import { isShellName, quoteAll, withoutComments } from '../../system/shell-quoting.js';

export interface WrapperIdentity {
  /** The prefix of each report that the wrapper sends. */
  readonly id: string;
  readonly supervisorPid: number;
}

export interface WrapperRequest {
  readonly argv: readonly string[];
  readonly directory: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly umask?: number;
  readonly size?: TerminalSize;
  /** The pid of the wrapper whose standard input the command reads. If undefined, the command gets no input. */
  readonly inputOf?: number;
  /** The pid of the wrapper whose standard error the command writes to. Defaults to the command's own wrapper. */
  readonly errorOf?: number;
}

/** The command that starts a wrapper. */
export function wrapperCommand({ id, supervisorPid }: WrapperIdentity): string[] {
  return [
    '/bin/sh',
    '-c',
    withoutComments(startScript),
    'sh',
    id,
    String(supervisorPid),
    withoutComments(wrapperScript),
  ];
}

/** The text that has a wrapper run a command. See `runner_run` in container/wrapper.sh. */
export function requestText({ argv, directory, variables, umask, size, inputOf, errorOf }: WrapperRequest): string {
  const assignments = (isWanted: (name: string) => boolean): string[] =>
    Object.entries(variables).flatMap(([name, value]) => (isWanted(name) ? `${name}=${value}` : []));
  // A shell drops variables with names such as `a.b`, so `env` sets those.
  const oddlyNamed = assignments((name) => !isShellName(name));
  const words = [
    'runner_run',
    String(inputOf ?? ''),
    String(errorOf ?? ''),
    directory,
    umask?.toString(8).padStart(3, '0') ?? '',
    argv[0] ?? '',
    ...assignments(isShellName),
    '--',
    ...(oddlyNamed.length > 0 ? ['/usr/bin/env', '--', ...oddlyNamed] : []),
    ...argv,
  ];
  return `${size ? `runner_resize ${size.rows} ${size.columns}; ` : ''}${quoteAll(words)}\n`;
}
