import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { Config, Errors, run } from '@oclif/core';
import { ExitStatus, messageOf, RunnerError, UsageError } from '../../model/errors.js';
import { Stopped } from '../../model/stopper.js';
import { suggest } from '../../model/suggest.js';
import { formatDiagnostic } from '../../report/diagnostic.js';
import { painterFor } from '../../report/text.js';
import { splitAtDashes } from './command-line.js';
import { forbidPrompts } from './prompt.js';

export async function main(argv: string[]): Promise<never> {
  // A reader that has gone is dealt with where a task is running, and is no reason to crash anywhere else.
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners('error').on('error', () => undefined);
  try {
    await dispatch(withoutGlobalFlags(argv), await loadConfig());
  } catch (error) {
    process.exitCode = report(error, splitAtDashes(argv).before.includes('--verbose'));
  }
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  // Background processes and an unread standard input would otherwise keep us here.
  process.exit();
}

async function loadConfig(): Promise<Config> {
  // With no SHELL, oclif asks the account database, and crashes for a uid that is not in it.
  const unset = process.env.SHELL === undefined;
  if (unset) process.env.SHELL = '/bin/sh';
  try {
    return await Config.load({
      root: fileURLToPath(new URL('..', import.meta.url)),
      userPlugins: false,
      devPlugins: false,
    });
  } finally {
    if (unset) delete process.env.SHELL;
  }
}

/** fledge takes this flag on every command. Those of `exec`'s command are not ours. */
function withoutGlobalFlags(argv: string[]): string[] {
  const own = argv[0] === 'exec' ? [] : splitAtDashes(argv).before;
  const others = own.filter((word) => word !== '--non-interactive' && word !== '--ni');
  if (others.length < own.length) forbidPrompts();
  return [...others, ...argv.slice(own.length)];
}

async function dispatch(argv: string[], config: Config): Promise<unknown> {
  const [first, ...rest] = argv;
  // oclif would take a --help that belongs to the task or the command being run.
  if (first === 'run' || first === 'exec') return config.runCommand(first, rest);
  if (first === 'lane') return dispatch(['lanes', ...rest], config);
  if (first === 'lanes' && rest[0]?.startsWith('-') === false && !config.commandIDs.includes(`lanes:${rest[0]}`)) {
    return dispatch(['lanes', 'run', ...rest], config);
  }
  if (first === 'help') return dispatch([...rest, '--help'], config);
  if (first !== undefined && !first.startsWith('-')) rejectUnknownCommand(first, rest[0], config);
  return run(argv, config);
}

function rejectUnknownCommand(first: string, second: string | undefined, config: Config): void {
  const ids = config.commandIDs;
  if (ids.includes(first) || ids.includes(`${first}:${second ?? ''}`)) return;
  const isTopic = ids.some((id) => id.startsWith(`${first}:`));
  if (isTopic && (second === undefined || second.startsWith('-'))) return;
  const name = isTopic ? `${first} ${second ?? ''}` : first;
  throw new UsageError(`there is no command named \`${name}\``, {
    hint:
      suggest(
        name,
        ids.map((id) => id.replace(':', ' ')),
      ) ??
      (isTopic
        ? `See \`runner ${first} --help\`.`
        : `To run a task, use \`runner run ${first}\`. See \`runner --help\`.`),
  });
}

function report(thrown: unknown, verbose: boolean): number {
  if (thrown instanceof Stopped) return thrown.status;
  const error = asRunnerError(thrown);
  process.stderr.write(formatDiagnostic('error', error, painterFor(process.stderr)));
  if (verbose)
    process.stderr.write(`${inspect(thrown instanceof RunnerError ? (thrown.cause ?? thrown.stack) : thrown)}\n`);
  return error.status;
}

function asRunnerError(error: unknown): RunnerError {
  if (error instanceof RunnerError) return error;
  if (error instanceof Errors.CLIError) return new UsageError(error.message);
  return new RunnerError(ExitStatus.failure, messageOf(error), { hint: 'Run again with --verbose for a stack trace.' });
}
