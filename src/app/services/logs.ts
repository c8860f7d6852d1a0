import { watch } from 'node:fs';
import { printJson } from '../../report/json.js';
import { homeOf } from '../../services/data.js';
import { logFolderOf } from '../../services/set-folders.js';
import { LogReader } from '../../system/rotating-log.js';
import { readProject, type ReportFlags } from '../shared/invocation.js';
import { knownServices, setsOf, unknownService } from './known.js';

/** `runner services logs`. */
export async function printServiceLog(name: string, flags: ReportFlags & { readonly follow: boolean }): Promise<void> {
  const invocation = readProject(flags);
  const known = knownServices(invocation);
  const service = known.services.find((each) => each.name === name);
  if (!service) throw unknownService(name, known);
  const folder = logFolderOf(invocation.caller, homeOf(service, known.environment), name);
  const log = new LogReader(folder);
  if (flags.json) return printJson({ action: 'services_logs', name, output: log.read().toString() });

  const print = (): boolean => process.stdout.write(log.read());
  const watcher = flags.follow ? watch(folder, print) : undefined;
  print();
  if (!watcher) return;
  const sets = await setsOf(invocation, known, 'status');
  const serving = sets.filter(({ status }) => status.services.some((each) => each.name === name));
  const unread = new Promise((resolve) => process.stdout.once('error', resolve));
  await Promise.race([Promise.all(serving.map(({ channel }) => channel.closed)), unread]);
  watcher.close();
  print();
}
