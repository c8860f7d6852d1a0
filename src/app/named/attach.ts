import { Writable } from 'node:stream';
import { printJson } from '../../report/json.js';
import { logLines } from '../../report/log.js';
import { Reporter } from '../../report/reporter.js';
import { isWatched, printable } from '../../report/text.js';
import { readLog } from '../../system/rotating-log.js';
import type { SandboxFolder } from '../../named/records.js';
import { hasTerminal, Terminal } from '../../sandbox/terminal.js';
import { UsageError } from '../../system/errors.js';
import { CapturedOutput } from '../../system/output.js';
import { quote } from '../../system/shell-quoting.js';
import { withStopper } from '../../system/signals.js';
import type { Outcome, ReportFlags } from '../shared/invocation.js';
import { connectTo, endingOf, HOLDER_GONE, offerChanges, outcomeOf, recordedEnding } from './client.js';
import { presentRoot, requireRecord, sandboxNamed } from './find.js';
import { PROTOCOL_VERSION, type ClientChannel, type Ending } from './messages.js';

/** Ctrl-], also as terminals report it to programs that have asked for keys in full. */
// eslint-disable-next-line no-control-regex
const DETACH_KEY = /\x1d|\x1b\[(93;5u|27;5;93~)/;

/** `runner attach`. Without a terminal, or once the task has ended, it shows the log. */
export async function attachTo(name: string, flags: ReportFlags): Promise<Outcome> {
  const folder = sandboxNamed(name);
  const record = requireRecord(folder);
  if (record.task === undefined) {
    throw new UsageError(`the sandbox \`${name}\` runs no task, and so has no terminal`, {
      hint: `Open a shell in it with \`runner shell --name ${quote(name)}\`.`,
    });
  }
  const channel = await connectTo(record);
  const shown = channel && hasTerminal() ? await showScreen(channel, name, flags) : await showLog(folder, channel);
  const ending = endedUnheard(folder, shown) ? await showLog(folder, undefined) : shown;
  await offerChanges(presentRoot(record), ending, true);
  return outcomeOf(ending);
}

/** `runner logs`. */
export async function printLogs(name: string, flags: ReportFlags & { readonly follow: boolean }): Promise<void> {
  const folder = sandboxNamed(name);
  const record = requireRecord(folder);
  if (flags.json && flags.follow) throw new UsageError('--json cannot be combined with --follow');
  if (!flags.json) {
    const shown = await showLog(folder, flags.follow ? await connectTo(record) : undefined);
    if (endedUnheard(folder, shown)) await showLog(folder, undefined);
    return;
  }
  const captured = new CapturedOutput();
  await showLog(folder, undefined, captured.stdout);
  printJson({ action: 'logs', name, output: captured.text().stdout });
}

async function showScreen(channel: ClientChannel, name: string, flags: ReportFlags): Promise<Ending> {
  const { emit } = new Reporter(flags);
  const terminal = new Terminal(emit);
  let detach = (): void => undefined;
  const detached = new Promise<undefined>((resolve) => (detach = () => resolve(undefined)));
  const input = new Writable({
    write(keys: Buffer, _encoding, done) {
      const at = keys.toString('latin1').search(DETACH_KEY);
      if (at !== 0) channel.write('stdin', at === -1 ? keys : keys.subarray(0, at));
      if (at !== -1) detach();
      done();
    },
  });
  channel.sinks.stdout = terminal.screen;
  channel.send({ version: PROTOCOL_VERSION, type: 'attach', size: terminal.size });
  terminal.connect({ input, resize: (size) => channel.send({ type: 'resize', size }) });

  // A signal, as from a window that closes, ends only this process.
  const ending = await withStopper((stopper) =>
    stopper.race(Promise.race([endingOf(channel, emit), detached])),
  ).finally(() => terminal.finish());
  if (!ending) process.stderr.write(`\nrunner: detached; \`runner attach ${printable(quote(name))}\` goes back\n`);
  return ending ?? { type: 'end', status: 0 };
}

/** With a `channel`, follows the log until the sandbox ends. */
async function showLog(
  folder: SandboxFolder,
  channel: ClientChannel | undefined,
  destination: Writable = process.stdout,
): Promise<Ending> {
  const lines = logLines(destination, destination === process.stdout && isWatched(process.stdout));
  let ending: Ending | undefined;
  if (channel) {
    channel.sinks.stdout = lines;
    channel.send({ version: PROTOCOL_VERSION, type: 'logs' });
    ending = await withStopper((stopper) => stopper.race(endingOf(channel, () => undefined)));
  } else for (const bytes of readLog(folder.path)) lines.write(bytes);
  await new Promise((ended) => lines.end(ended));
  return ending ?? recordedEnding(requireRecord(folder));
}

/** Whether the sandbox ended in good order just as this client connected. */
function endedUnheard(folder: SandboxFolder, ending: Ending): boolean {
  return ending === HOLDER_GONE && folder.read()?.exitStatus !== undefined;
}
