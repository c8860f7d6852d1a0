import type { EngineContext } from '../../engine/engine.js';
import type { Environment } from '../../model/environment.js';
import { resolveEnvironment } from '../../project/layering.js';
import { scopeOf } from '../../project/run-scope.js';
import { printJson } from '../../report/json.js';
import { plural } from '../../report/text.js';
import { isShared, ordersFor, startAll } from '../../services/services.js';
import { SharedSet, sharedSetAddress } from '../../services/shared-set.js';
import { ExitStatus, RunnerError, SandboxError, UsageError } from '../../system/errors.js';
import { canAsk, confirm } from '../../system/prompt.js';
import { withStopper } from '../../system/signals.js';
import { offerGrants, requireApproval } from '../shared/approval.js';
import { withEngine } from '../shared/engine.js';
import { EngineExecutor } from '../shared/engine-executor.js';
import { readProject, type Invocation, type InvocationFlags, type ReportFlags } from '../shared/invocation.js';
import { allows } from '../shared/plan.js';
import { BY_COMMAND, dataOf, knownServices, setsOf, unknownService, type KnownServices } from './known.js';

/** How long a service's container may take to go once its holder has been told to stop. */
const STOPPING_MS = 90_000;

/** `runner services start`. */
export async function startServices(given: readonly string[], flags: InvocationFlags): Promise<void> {
  const invocation = readProject(flags);
  const { project, caller, emit, mask } = invocation;
  const known = knownServices(invocation);
  const { composeNotes, warnings } = known.environment;
  const usual = known.services.filter((each) => isShared(each) && !composeNotes?.inactive.includes(each));
  const names = given.length > 0 ? given : usual.map(({ name }) => name);
  if (names.length === 0)
    throw new UsageError(warnings.at(-1)?.message ?? 'the project has no services', warnings.at(-1));

  const environment = await approvedEnvironment(invocation, names);
  for (const diagnostic of environment.warnings) emit({ type: 'warning', diagnostic });
  invocation.reporter.secrets.learnFrom(environment, caller);
  await withStopper(async (stopper) => {
    const context = await EngineExecutor.forServices({
      root: project.root,
      caller,
      emit,
      mask,
      stopper,
      environments: [],
    }).connect();
    const orders = await ordersFor(context, environment);
    const set = await SharedSet.join(context, sharedSetAddress(context, environment), orders);
    await startAll(context, set, orders);
    if (set.lacksData) throw new SandboxError('the services were not started, as they would not have their data');
    set.keep();
    await set.release();
    await set.leave();
  });
  const started = environment.services.map(({ value }) => value.name);
  if (flags.json) printJson({ action: 'services_start', services: started });
  else emit({ type: 'notice', text: `${started.join(', ')} will run until \`runner services stop\`` });
}

/** The environment of `shell` and `exec` with these services, so that those and most tasks share the set. */
async function approvedEnvironment(invocation: Invocation, names: readonly string[]): Promise<Environment> {
  const { project, caller } = invocation;
  const settings = { services: names.map((value) => ({ value, origin: BY_COMMAND })) };
  const scope = scopeOf(project, [], (grant) => allows(invocation, grant));
  const resolve = (): Environment => resolveEnvironment(project, undefined, settings, caller, scope);
  const offers = resolve().withheld.filter(({ kind }) => kind === 'service-variable');
  await offerGrants(invocation, offers);
  const environment = resolve();
  await requireApproval(invocation, { kind: 'run', name: 'runner exec', members: [{ task: undefined, environment }] });
  return environment;
}

/** `runner services stop`. */
export async function stopServices(flags: ReportFlags): Promise<void> {
  const invocation = readProject(flags);
  const { stopped, runs } = await stopSets(invocation, knownServices(invocation));
  if (flags.json) return printJson({ action: 'services_stop', stopped, runs });
  if (runs > 0)
    invocation.emit({ type: 'notice', text: `the services are in use by ${plural(runs, 'run')}, and stop after that` });
  else if (stopped.length === 0) invocation.emit({ type: 'notice', text: 'no service is running' });
}

async function stopSets(invocation: Invocation, known: KnownServices): Promise<{ stopped: string[]; runs: number }> {
  const sets = await setsOf(invocation, known, 'stop');
  const ending = sets.filter(({ status }) => status.runs === 0);
  await Promise.all(ending.map(({ channel }) => channel.closed));
  return {
    stopped: ending.flatMap(({ status }) => status.services.map(({ name }) => name)),
    runs: sets.reduce((sum, { status }) => sum + status.runs, 0),
  };
}

/** `runner services reset`. */
export async function resetServices(
  given: readonly string[],
  flags: ReportFlags & { readonly yes: boolean },
): Promise<void> {
  const invocation = readProject(flags);
  const known = knownServices(invocation);
  const data = await withEngine(flags, (context) => dataOf(context, known));
  const unknown = given.find((name) => !data.has(name) && !known.services.some((each) => each.name === name));
  if (unknown !== undefined) throw unknownService(unknown, known);
  const names = [...data.keys()].filter((name) => given.length === 0 || given.includes(name)).sort();
  const volumes = [...new Set(names.flatMap((name) => data.get(name) ?? []).map(({ name }) => name))];
  // A volume that two services share goes for both.
  const losers = [...data]
    .flatMap(([name, own]) => (own.some((each) => volumes.includes(each.name)) ? name : []))
    .sort();

  if (volumes.length > 0) {
    await refuseIfUsed(invocation, known, losers);
    if (!flags.yes) await confirmReset(losers);
    await withEngine(flags, (context) => removeData(context, invocation, known, volumes));
  }
  if (flags.json) printJson({ action: 'services_reset', services: losers, removed: volumes });
  else
    process.stdout.write(
      volumes.length > 0 ? `Deleted the data of ${losers.join(', ')}.\n` : 'There is no data to delete.\n',
    );
}

async function refuseIfUsed(invocation: Invocation, known: KnownServices, names: readonly string[]): Promise<void> {
  const used = (await setsOf(invocation, known, 'status'))
    .flatMap(({ status }) => (status.runs > 0 ? status.services : []))
    .find(({ name, keepsData }) => keepsData && names.includes(name));
  if (used)
    throw new RunnerError(ExitStatus.failure, `the service \`${used.name}\` is in use`, {
      hint: 'End the runs that have it first.',
    });
}

async function confirmReset(names: readonly string[]): Promise<void> {
  const what = `the data of ${names.join(', ')}`;
  if (!canAsk()) throw new UsageError(`this would delete ${what}, and nobody can be asked`, { hint: 'Pass --yes.' });
  if (!(await confirm(`Delete ${what}, for good?`))) throw new RunnerError(ExitStatus.failure, 'nothing was deleted');
}

async function removeData(
  { engine, stopper }: EngineContext,
  invocation: Invocation,
  known: KnownServices,
  volumes: readonly string[],
): Promise<void> {
  const users = (await Promise.all(volumes.map((volume) => engine.list({ volume })))).flat();
  if (users.length > 0) {
    const { stopped } = await stopper.race(stopSets(invocation, known));
    if (stopped.length > 0)
      invocation.emit({
        type: 'notice',
        text: `stopped ${stopped.join(', ')}; \`runner services start\` starts them again`,
      });
    await stopper.race(Promise.all(users.map((container) => container.waitUntilGone(STOPPING_MS))));
  }
  for (const volume of volumes) await engine.storage.removeVolume(volume);
}
