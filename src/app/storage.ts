import { resolve } from 'node:path';
import { forgetViews } from '../dependencies/view-record.js';
import type { Removable } from '../model/storage.js';
import { discover } from '../project/discover.js';
import { printJson } from '../report/json.js';
import { removalText, stateListText } from '../report/storage.js';
import { MountPoints } from '../sandbox/mount-points.js';
import { Spares } from '../sandbox/spares/spares.js';
import { prunableImages, settledDiskUsage, type PruneOptions } from './shared/stored-objects.js';
import { StoredVolumes } from './shared/stored-volumes.js';
import { ExitStatus, RunnerError, UsageError } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { endedSandboxes } from './named/manage.js';
import { withEngine } from './shared/engine.js';
import type { DryRunFlags, ReportFlags } from './shared/invocation.js';

/** `runner prune`. */
export async function prune(flags: DryRunFlags & PruneOptions): Promise<void> {
  await withEngine(flags, async (context) => {
    const { engine, caller } = context;
    if (!flags['dry-run']) await new Spares(engine, caller).removeAbandoned();
    const spares = await new Spares(engine, caller).removable();
    const [leftovers, usage] = await Promise.all([engine.storage.leftovers(), settledDiskUsage(context)]);
    const volumes = await StoredVolumes.read(context, usage);
    const stored = [...prunableImages(engine, usage, caller, flags), ...volumes.removable(volumes.prunable(flags))];
    await removeAndReport('prune', [...spares, ...leftovers, ...stored, ...(await endedSandboxes(caller))], flags);
    if (!flags['dry-run']) new MountPoints(caller).removeKept(() => true);
  });
}

/** `runner state list`. */
export async function listState(flags: ReportFlags): Promise<void> {
  const volumes = await withEngine(
    flags,
    async (context) => (await StoredVolumes.read(context, await settledDiskUsage(context))).all,
  );
  if (flags.json)
    printJson({ action: 'state_list', state: volumes.map(({ inUse, ...volume }) => ({ ...volume, in_use: inUse })) });
  else process.stdout.write(stateListText(volumes));
}

/** `runner state remove`. */
export async function removeState(
  wanted: string | undefined,
  flags: DryRunFlags & { readonly all: boolean; readonly project?: string },
): Promise<void> {
  if ((wanted === undefined) !== flags.all) throw new UsageError('give either a state key or --all');
  const root = flags.project === undefined ? discover(process.cwd()).root : resolve(flags.project);
  await withEngine(flags, async (context) => {
    const { engine, caller } = context;
    if (!flags['dry-run']) await new Spares(engine, caller).removeAbandoned();
    const volumes = await StoredVolumes.read(context, await settledDiskUsage(context));
    const own = volumes.of(root);
    const chosen = own.filter(({ key, kind }) => (flags.all ? kind !== 'service-data' : key === wanted));
    if (chosen.length === 0 && !flags.all) {
      throw new UsageError(`${root} has no state under the key \`${wanted ?? ''}\``, {
        hint: `Keys: ${[...new Set(own.map(({ key }) => key))].join(', ') || 'none'}`,
      });
    }
    const busy = chosen.find(({ inUse }) => inUse);
    if (busy)
      throw new RunnerError(ExitStatus.failure, `the state \`${busy.key}\` is in use`, {
        hint: 'End the run that has it first.',
      });
    if (!flags['dry-run']) {
      await Promise.all((await new Spares(engine, caller).removable(root)).map((spare) => spare.remove()));
      new MountPoints(caller).removeKept((path) => isWithin(root, path));
      if (chosen.some(({ kind }) => kind === 'tree' || kind === 'dependencies')) forgetViews(caller, root);
    }
    await removeAndReport('state_remove', volumes.removable(chosen), flags);
  });
}

/** Removes what it can, and reports that. The first failure is thrown afterwards. */
async function removeAndReport(action: string, things: readonly Removable[], flags: DryRunFlags): Promise<void> {
  const removed: Removable[] = [];
  const failures: unknown[] = [];
  for (const thing of things) {
    try {
      if (!flags['dry-run']) await thing.remove();
      removed.push(thing);
    } catch (error) {
      failures.push(error);
    }
  }
  if (flags.json) printJson({ action, dry_run: flags['dry-run'], removed });
  else if (removed.length > 0 || failures.length === 0) process.stdout.write(removalText(removed, flags['dry-run']));
  if (failures.length > 0) throw failures[0];
}
