import { HOLDER_FLAG } from '../../app/named/messages.js';
import { printError } from '../../app/shared/print-error.js';
import { SERVICES_HOLDER_FLAG } from '../../model/service.js';
import { noteUseOf } from '../../system/code-cache.js';
import { codeOf, ExitStatus, messageOf, RunnerError, UsageError } from '../../system/errors.js';
import { finishLaunch } from '../../system/launch.js';
import { Stopped } from '../../system/stopper.js';
import { suggest } from '../../system/suggest.js';
import { RunBareTask } from '../run.js';
import { bareTaskWords, commandWords } from './bare-task.js';
import type { Commands } from './base-command.js';
import { asksForHelp, splitAtDashes } from './command-line.js';
import { applyGlobalFlags } from './global-flags.js';
import { showHelpOrVersion } from './help.js';

export async function main(commands: Commands, argv: string[]): Promise<never> {
  // A holder is started by runner, and has a session and a terminal of its own.
  if (argv[0] !== HOLDER_FLAG && argv[0] !== SERVICES_HOLDER_FLAG) finishLaunch();
  // A reader that has gone is dealt with where a task is running, and is no fault anywhere else. A full disk is.
  let lostOutput: Error | undefined;
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error').on('error', (error: Error) => {
      if (!/^(EPIPE|EIO|ECONNRESET|ERR_STREAM_\w+)$/.test(codeOf(error) ?? '')) lostOutput ??= error;
    });
  }
  try {
    await dispatch(commands, applyGlobalFlags(argv, commands.exec?.flags ?? {}));
  } catch (error) {
    process.exitCode = report(error, splitAtDashes(argv).before.includes('--verbose'));
  }
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', () => setImmediate(done)))),
  );
  if (lostOutput)
    process.exitCode = report(
      new RunnerError(ExitStatus.failure, `cannot write the output: ${lostOutput.message}`),
      false,
    );
  // Background processes and an unread standard input would otherwise keep us here.
  process.exit();
}

async function dispatch(commands: Commands, argv: string[]): Promise<unknown> {
  const ids = Object.keys(commands);
  const [first = '', ...rest] = argv;
  if (first === HOLDER_FLAG) return (await import('../../app/named/holder.js')).holdSandbox();
  if (first === SERVICES_HOLDER_FLAG) return (await import('../../app/services/holder.js')).holdServices(rest[0] ?? '');
  if (first === 'lane') return dispatch(commands, ['lanes', ...rest]);
  if (first === 'lanes' && rest[0]?.startsWith('-') === false && !ids.includes(`lanes:${rest[0]}`)) {
    return dispatch(commands, ['lanes', 'run', ...rest]);
  }
  if (first === 'help') return dispatch(commands, [...rest, '--help']);

  const [id, words] = ids.includes(first) ? [first, rest] : [`${first}:${rest[0] ?? ''}`, rest.slice(1)];
  // In these two, a --help may belong to the task or the command being run.
  const helps = id !== 'run' && id !== 'exec' && asksForHelp(splitAtDashes(words).before);
  if (commands[id] && !helps) {
    noteUseOf(id);
    return new commands[id](id, words, commands).run().catch((error: unknown) => hintAtHiddenTask(error, first));
  }
  const taskWords = bareTaskWords(commands, argv);
  if (taskWords) {
    noteUseOf('run');
    return new RunBareTask('run', taskWords, commands).run();
  }
  if (!commands[id] && commandWords(commands).includes(first)) rejectUnknownSubcommand(first, rest[0], ids);
  return showHelpOrVersion(argv);
}

function rejectUnknownSubcommand(topic: string, second: string | undefined, ids: readonly string[]): void {
  if (second === undefined || second.startsWith('-')) return;
  const name = `${topic} ${second}`;
  const names = ids.map((id) => id.replace(':', ' '));
  throw new UsageError(`there is no command named \`${name}\``, {
    hint: suggest(name, names) ?? `See \`runner ${topic} --help\`.`,
  });
}

/** Many projects have a task called `watch` or `release`, and the parser's complaint would puzzle whoever meant that. */
async function hintAtHiddenTask(error: unknown, command: string): Promise<never> {
  if (!isOfParser(error)) throw error;
  const hint = (await import('../../app/bare-task.js')).hiddenTaskHint(command);
  throw hint ? new UsageError(asRunnerError(error).message, { hint }) : error;
}

/** The parser and the help are bundled apart, so their errors have no class in common. */
const isOfParser = (error: unknown): error is Error => error instanceof Error && 'oclif' in error;

function report(thrown: unknown, verbose: boolean): number {
  if (thrown instanceof Stopped) return thrown.status;
  const error = asRunnerError(thrown);
  printError(error, verbose ? thrown : undefined);
  return error.status;
}

function asRunnerError(error: unknown): RunnerError {
  if (error instanceof RunnerError) return error;
  if (isOfParser(error))
    return new UsageError(error.message.replace(/\s*Note: [^]*?(?=\nSee more|$)|(?<=--[\w-]+)=true\b/g, ''));
  const isFull = /^(ENOSPC|EDQUOT)$/.test(codeOf(error) ?? '');
  const hint = isFull ? 'Free some space; `runner prune` may help.' : 'Run again with --verbose for a stack trace.';
  return new RunnerError(ExitStatus.failure, messageOf(error), { hint });
}
