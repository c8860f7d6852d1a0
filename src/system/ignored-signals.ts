import { constants } from 'node:os';
import { isShellName } from './shell-quoting.js';

let ignored: readonly NodeJS.Signals[] = [];

/** The signals that runner's caller ignores, as under `nohup`. runner and its tasks ignore them too. */
export function ignoredSignals(): readonly NodeJS.Signals[] {
  return ignored;
}

/** Call once, at the start. Node cannot ignore a signal, so each gets a listener that does nothing. */
export function keepIgnoring(names: readonly string[]): void {
  ignored = signalsAmong(names);
  for (const signal of ignored) process.on(signal, () => undefined);
}

function signalsAmong(names: readonly string[]): NodeJS.Signals[] {
  return names.filter((name): name is NodeJS.Signals => Object.hasOwn(constants.signals, name));
}

/** Signals as a shell's `trap` takes them. */
export function trapNames(signals: readonly NodeJS.Signals[]): string {
  return signalsAmong(signals)
    .map((signal) => signal.slice('SIG'.length))
    .join(' ');
}

/** The command that runs `argv` on the host with the caller's ignored signals. Node resets them for each child. */
export function ignoringSignals(
  argv: readonly string[],
  variables: Readonly<Record<string, string | undefined>>,
): readonly string[] {
  if (ignored.length === 0) return argv;
  // A shell drops variables with names such as `a.b`, so `env` sets those.
  const oddlyNamed = Object.entries(variables).flatMap(([name, value]) =>
    isShellName(name) || value === undefined ? [] : `${name}=${value}`,
  );
  const command = oddlyNamed.length > 0 ? ['/usr/bin/env', '--', ...oddlyNamed, ...argv] : argv;
  const script = `trap '' ${trapNames(ignored)}
    [ -e "$1" ] || command -v -- "$1" >/dev/null || { printf 'runner: %s: command not found\\n' "$1" >&2; exit 127; }
    shift
    exec "$@"`;
  return ['/bin/sh', '-c', script, 'runner', argv[0] ?? '', ...command];
}
