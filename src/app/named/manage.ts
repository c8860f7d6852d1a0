import { HOST_FORMS, parseHostPattern } from '../../settings/keys/network.js';
import type { Removable } from '../../model/storage.js';
import { printJson } from '../../report/json.js';
import { sandboxJson, sandboxListText, type ListedSandbox } from '../../report/sandboxes.js';
import { printable } from '../../report/text.js';
import { readLog } from '../../system/rotating-log.js';
import { hasNotEnded, SandboxFolder, sandboxRecords, type SandboxRecord } from '../../named/records.js';
import { currentCaller, type Caller } from '../../system/caller.js';
import { UsageError } from '../../system/errors.js';
import { withLock } from '../../system/lock.js';
import type { Outcome, ReportFlags } from '../shared/invocation.js';
import { endingOf, isRunning, outcomeOf, requireRunning } from './client.js';
import { folderOf, presentRoot, projectRecords, sandboxNamed } from './find.js';
import { PROTOCOL_VERSION } from './messages.js';

/** `runner ps`. */
export async function listSandboxes(flags: ReportFlags & { readonly all: boolean }): Promise<void> {
  const sandboxes = await Promise.all(
    flags.all
      ? sandboxRecords(currentCaller()).map(currentStateOf)
      : projectRecords().map(async (record) => ({ ...(await currentStateOf(record)), root: presentRoot(record) })),
  );
  if (flags.json) printJson({ action: 'ps', sandboxes: sandboxes.map(sandboxJson) });
  else
    process.stdout.write(
      sandboxes.length > 0 ? sandboxListText(sandboxes, flags.all) : 'There are no named sandboxes.\n',
    );
}

/** `runner allow`. */
export async function allowHost(name: string, written: string, flags: ReportFlags): Promise<Outcome> {
  const host = parseHostPattern(written);
  if (host === undefined) throw new UsageError(`the host must be ${HOST_FORMS}, not "${written}"`);
  const channel = await requireRunning(sandboxNamed(name));
  channel.send({ version: PROTOCOL_VERSION, type: 'allow', host });
  const ending = await endingOf(channel, () => undefined);
  if (ending.status === 0 && flags.json) printJson({ action: 'allow', name, host });
  else if (ending.status === 0)
    process.stderr.write(printable(`runner: \`${name}\` may reach ${host} until it ends\n`));
  return outcomeOf(ending);
}

/** What `prune` can remove: the records and logs of sandboxes that have ended. */
export async function endedSandboxes(caller: Caller): Promise<Removable[]> {
  const removable: Removable[] = [];
  for (const record of sandboxRecords(caller)) {
    const folder = new SandboxFolder(caller, record.root, record.name);
    if (await isRunning(record)) continue;
    const bytes = readLog(folder.path).reduce((sum, { length }) => sum + length, 0);
    const remove = (): Promise<void> =>
      withLock(['sandbox', record.root, record.name], async () =>
        (await isRunning(folder.read())) ? undefined : folder.remove(),
      );
    removable.push({ kind: 'log', name: `${record.name} of ${record.root}`, bytes, remove });
  }
  return removable;
}

async function currentStateOf(first: SandboxRecord): Promise<ListedSandbox> {
  if (await isRunning(first)) return first;
  // The sandbox may have ended properly since its record was read.
  const record = folderOf(first).read() ?? first;
  return { ...record, state: hasNotEnded(record) ? 'lost' : record.state, pid: undefined, addresses: [] };
}
