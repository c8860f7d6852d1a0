import { existsSync } from 'node:fs';
import type { Emit } from '../../model/events.js';
import { printJson } from '../../report/json.js';
import { Reporter } from '../../report/reporter.js';
import { hasNotEnded, sandboxRecords, type SandboxRecord } from '../../named/records.js';
import { currentCaller } from '../../system/caller.js';
import { codeOf, SandboxError, UsageError } from '../../system/errors.js';
import type { ReportFlags } from '../shared/invocation.js';
import { connectTo, endingOf, HOLDER_GONE, offerChanges, recordedEnding, WHERE_CHANGES_ARE } from './client.js';
import { folderOf, presentRoot, projectRecords, requireRecord, sandboxNamed } from './find.js';
import { endingFor, PROTOCOL_VERSION, type Ending } from './messages.js';

/** A holder answers a request to stop at once, however long the stopping then takes. One that does not has hung. */
const ANSWER_TIMEOUT_MS = 10_000;

interface StopResult {
  readonly record: SandboxRecord;
  /** `lost` if the holder was killed or has crashed meanwhile, and `absent` if it was not running. */
  readonly kind: 'stopped' | 'lost' | 'absent';
  readonly ending: Ending;
}

/** `runner stop`. */
export async function stopSandboxes(
  name: string | undefined,
  flags: ReportFlags & { readonly all: boolean },
): Promise<void> {
  if ((name === undefined) !== flags.all) throw new UsageError('give either the name of a sandbox or --all');
  const records = name === undefined ? projectRecords() : [recordToStop(name)];
  const { emit } = new Reporter(flags);
  const results = await Promise.all(records.map((record) => stop(record, emit)));
  const running = results.filter(({ kind }) => kind !== 'absent');

  if (flags.json) printJson({ action: 'stop', stopped: jsonOf(results, 'stopped'), lost: jsonOf(results, 'lost') });
  else for (const result of flags.all ? running : results) await tellOf(result, emit);

  const failures = running.flatMap(({ ending }) => ending.error ?? []);
  const last = failures.pop();
  for (const diagnostic of failures) emit({ type: 'error', diagnostic });
  if (last) throw new SandboxError(last.message, last);
}

function jsonOf(results: readonly StopResult[], wanted: StopResult['kind']): object[] {
  return results.flatMap(({ record, kind, ending }) =>
    kind === wanted ? { name: record.name, changes: ending.changes ?? [] } : [],
  );
}

async function tellOf({ record, kind, ending }: StopResult, emit: Emit): Promise<void> {
  if (kind === 'stopped') {
    if (!ending.error) emit({ type: 'notice', text: `stopped ${record.name}` });
    await offerChanges(presentRoot(record), ending, false);
  } else if (kind === 'absent') {
    emit({ type: 'notice', text: `${record.name} had already ended` });
    if (ending.error) emit({ type: 'warning', diagnostic: ending.error });
  }
}

/** A sandbox whose project has been deleted can be stopped from any other. */
function recordToStop(name: string): SandboxRecord {
  const folder = sandboxNamed(name);
  const isStranded = (record: SandboxRecord): boolean =>
    record.name === name && hasNotEnded(record) && !existsSync(record.root);
  return folder.read() ?? sandboxRecords(currentCaller()).find(isStranded) ?? requireRecord(folder);
}

async function stop(record: SandboxRecord, emit: Emit): Promise<StopResult> {
  const lastRecord = (): SandboxRecord => folderOf(record).read() ?? record;
  const channel = await connectTo(record);
  if (!channel) return { record, kind: 'absent', ending: recordedEnding(lastRecord()) };
  let wasKilled = false as boolean;
  // The socket is open, so the pid is still the holder's. The container ends with that process.
  const timer = setTimeout(() => (wasKilled = kill(record.pid)), ANSWER_TIMEOUT_MS);
  channel.send({ version: PROTOCOL_VERSION, type: 'stop' });
  const ending = await endingOf(channel, emit, () => clearTimeout(timer));
  clearTimeout(timer);
  await channel.closed;
  if (ending !== HOLDER_GONE) return { record, kind: 'stopped', ending };
  if (wasKilled) return { record, kind: 'lost', ending: endingFor(unanswered(record.name)) };
  // The sandbox may have ended in good order just as this client connected.
  const last = lastRecord();
  return { record, kind: hasNotEnded(last) ? 'lost' : 'absent', ending: recordedEnding(last) };
}

/** Returns false if the process has just ended by itself. */
function kill(pid: number): boolean {
  try {
    return process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return false;
    throw error;
  }
}

function unanswered(name: string): SandboxError {
  return new SandboxError(
    `the sandbox \`${name}\` did not answer within ${ANSWER_TIMEOUT_MS / 1000} seconds, so runner killed it, and its task had no time to clean up`,
    { hint: WHERE_CHANGES_ARE },
  );
}
