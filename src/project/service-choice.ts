// Which services a task gets: those that it names, or else the backing services of the project's Compose file.
import { resolve } from 'node:path';
import type { ComposeNotes, Service } from '../model/environment.js';
import type { GrantRequest } from '../model/grants.js';
import { hideGlobs } from '../model/hide.js';
import type { Project } from '../model/project.js';
import type { Sourced } from '../model/source.js';
import { bareName, type Task } from '../model/task.js';
import { workspaceOf } from '../model/workspace.js';
import type { MergeContext } from '../settings/descriptor.js';
import type { Caller } from '../system/caller.js';
import { RunnerError, UsageError, type Diagnostic } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { remembered } from '../system/promises.js';
import { suggest } from '../system/suggest.js';
import { composeGrants } from './compose/grants.js';
import { otherComposeFiles, readComposeFiles, type ComposeFiles } from './compose/read.js';
import { lockedBases } from './lock-format.js';
import type { RunScope } from './run-scope.js';

/** A word of a task's name that says that it builds, lints, formats or checks types. */
const STATIC_WORK =
  /^(build|compile|bundle|(es|style)?lint|clippy|vet|fmt|format|prettier|tsc|mypy|types?|typecheck|typechecks|checktypes)$/;

export interface ServiceRequest {
  readonly project: Project;
  /** Undefined for `shell` and `exec`. */
  readonly task?: Task;
  /** Whether the task has a detected toolchain; or for `shell` and `exec`, whether detection is on. */
  readonly detects: boolean;
  readonly scope: RunScope;
  readonly caller: Caller;
}

export interface ServiceChoice {
  readonly services: readonly Sourced<Service>[];
  /** The grants that those need. */
  readonly grants: readonly GrantRequest[];
  readonly withheld: readonly GrantRequest[];
  readonly warnings: readonly Diagnostic[];
  readonly notes?: ComposeNotes;
  /** Whether neither the project nor the user has asked for services. */
  readonly isUnasked?: boolean;
}

export const NO_SERVICES: ServiceChoice = { services: [], grants: [], withheld: [], warnings: [] };

const NO_NOTES: ComposeNotes = { leftOut: new Map(), inactive: [], otherFiles: [] };

type Names = readonly Sourced<string>[];
type Merge = Pick<MergeContext, 'merged' | 'sandbox' | 'top'>;

/** `names` is undefined if no layer sets `services`. */
export function chooseServices(request: ServiceRequest, names: Names | undefined, merge: Merge): ServiceChoice {
  const { project } = request;
  if (merge.merged('startsServices')?.value === false) return NO_SERVICES;
  if (names?.every(({ value }) => project.services.has(value)))
    return { ...NO_SERVICES, services: names.map((name) => findService(project.services, name)) };
  if (names) return fromCompose(request, names, merge, false);
  if (!startsUnnamed(request, merge)) return NO_SERVICES;
  const isUnasked = !merge.merged('compose') && !merge.merged('startsServices');
  try {
    return { ...fromCompose(request, undefined, merge, isUnasked), isUnasked };
  } catch (error) {
    if (!(error instanceof RunnerError)) throw error;
    const { message, location, hint = 'To have runner pass over the file, set `compose = false`.' } = error;
    const warnings = [{ message: `no service starts: ${message}`, location, hint }];
    return { ...NO_SERVICES, isUnasked, warnings, notes: { ...NO_NOTES, folder: project.root } };
  }
}

function startsUnnamed({ task, detects }: ServiceRequest, { merged, sandbox }: Merge): boolean {
  if (!sandbox.value || merged('compose')?.value === false) return false;
  // Such a task reaches the services that its user has started on the host.
  if (merged('hostPorts').length > 0 || merged('network')?.value === 'host') return false;
  if (merged('startsServices')) return true;
  if (task && isStaticWork(bareName(task))) return false;
  return detects || merged('compose') !== undefined;
}

/** `test:build` and `build:test` may do either, and then a database that is not used costs less than a missing one. */
function isStaticWork(name: string): boolean {
  const words = name
    .replace(/^.*\//, '')
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase()
    .split(/[^a-z]+/);
  const usesData = words.some((word) => /^(db|dev|e2e|migrate|seed|serve|start)$/.test(word));
  const isTest = words.includes('test') && !words.some((word) => word !== 'build' && STATIC_WORK.test(word));
  return !usesData && !isTest && words.some((word) => STATIC_WORK.test(word));
}

const readings = new WeakMap<Project['tasks'], Map<string, { files?: ComposeFiles }>>();

function fromCompose(
  request: ServiceRequest,
  names: Names | undefined,
  merge: Merge,
  isUnasked: boolean,
): ServiceChoice {
  const { project, scope, caller } = request;
  const read = readerFor(request, merge);
  const whole = read([]);
  if (!whole) return withoutComposeFile(project, names, isUnasked);
  if (!names && lockLacks(project, pick(project, whole, names), merge)) {
    const message = 'no service starts, as runner.lock does not have the images of the Compose file';
    return { ...NO_SERVICES, warnings: isUnasked ? [] : [{ message, hint: 'Run `runner lock`.' }] };
  }

  const grantsOf = (files: ComposeFiles, service: Service): GrantRequest[] =>
    composeGrants(service, files, { ...request, top: merge.top }).map((grant) => ({ ...grant, isUnasked }));
  // A service that is named is not left out for want of a grant: the run asks for it, or is refused.
  const isGiven = (grant: GrantRequest): boolean =>
    (names !== undefined && grant.kind !== 'service-variable') || scope.allows(grant);
  const lacking = pick(project, whole, names)
    .flatMap(({ value }) => grantsOf(whole, value))
    .filter((grant) => !isGiven(grant));
  const unseen = lacking.flatMap(({ kind, subject }) => (kind === 'service-variable' ? subject : []));
  // With `image: $TOKEN`, the question itself would put the value in a CI job's log.
  const withheld = lacking.filter(
    ({ kind, subject }) =>
      kind !== 'service' || !unseen.some((name) => subject.includes(caller.variables[name] || '\0')),
  );

  const files = read([...new Set(unseen)]) ?? whole;
  const picked = pick(project, files, names);
  const refused = picked.flatMap(({ value }) => (grantsOf(files, value).every(isGiven) ? [] : value.name));
  const services = picked.filter(
    ({ value }) => !withDependencies(files, [value]).some((name) => refused.includes(name)),
  );
  const inactive = [...files.services.values()].filter(
    ({ name }) => files.inactive.has(name) && !picked.some(({ value }) => value.name === name),
  );
  const faults = [...files.leftOut]
    .filter(([name]) => !names && files.faulty.has(name) && !files.inactive.has(name))
    .map(([name, fault]) => ({ ...fault, message: `the service \`${name}\` is left out: ${fault.message}` }));
  return {
    services,
    grants: services.flatMap(({ value }) => grantsOf(files, value)),
    withheld,
    warnings: [...services.flatMap(({ value }) => files.warnings.get(value.name) ?? []), ...faults],
    notes: { ...NO_NOTES, folder: files.folder, leftOut: files.leftOut, inactive },
  };
}

/** Reads the files without some of the caller's variables. Tasks that see the same files share one reading. */
function readerFor(
  { project, task, caller }: ServiceRequest,
  { merged, top: held }: Merge,
): (withheld: readonly string[]) => ComposeFiles | undefined {
  const { root } = project;
  // As for Compose itself, the search starts where the command does.
  const from = task ? resolve(root, (task.detected && task.directory?.value) || '.') : caller.directory;
  const start = isWithin(root, from) ? from : root;
  const setting = merged('compose')?.value;
  const repository = project.enclosing().repository ?? root;
  const top = isWithin(repository, held) ? repository : held;
  const sight = { top, hide: hideGlobs([{ hide: merged('hide'), root, top }]) };
  const files = typeof setting === 'boolean' || setting === undefined ? undefined : [setting].flat();
  const known = remembered(readings, project.tasks, () => new Map<string, { files?: ComposeFiles }>());
  return (withheld) => {
    const request = { root, start, sight, files, withheld };
    if (setting === false) return undefined;
    return remembered(known, JSON.stringify(request), () => ({ files: readComposeFiles(request, caller) })).files;
  };
}

function withoutComposeFile(project: Project, names: Names | undefined, isUnasked: boolean): ServiceChoice {
  return {
    ...NO_SERVICES,
    services: names?.map((name) => findService(project.services, name)) ?? [],
    warnings: isUnasked ? [] : [{ message: 'no service starts, as there is no Compose file' }],
    notes: { ...NO_NOTES, otherFiles: otherComposeFiles(project.root) },
  };
}

/** The named services, or else the active ones, each with those that it depends on. */
function pick(project: Project, files: ComposeFiles, names: Names | undefined): Sourced<Service>[] {
  const known = new Map([...files.services, ...project.services]);
  const wanted =
    names?.map((name) => findService(known, name, files.leftOut.get(name.value))) ??
    [...files.services.values()].flatMap((value) =>
      files.inactive.has(value.name) ? [] : { value, origin: value.origin },
    );
  return withDependencies(
    files,
    wanted.map(({ value }) => value),
  ).flatMap((name) => {
    const named = wanted.find(({ value }) => value.name === name);
    const service = named?.value ?? files.services.get(name);
    return service ? { value: { ...service, isOptional: !names }, origin: named?.origin ?? service.origin } : [];
  });
}

function withDependencies({ services }: ComposeFiles, wanted: readonly Service[]): string[] {
  const all = new Map(wanted.map((service) => [service.name, service]));
  for (const { compose } of all.values())
    for (const other of (compose?.dependsOn ?? []).flatMap(({ name }) => services.get(name) ?? []))
      if (!all.has(other.name)) all.set(other.name, other);
  return [...all.keys()];
}

function findService(
  services: ReadonlyMap<string, Service>,
  { value: name, origin }: Sourced<string>,
  whyLeftOut?: Diagnostic,
): Sourced<Service> {
  const value = services.get(name);
  if (value) return { value, origin };
  if (whyLeftOut) throw new UsageError(`the service \`${name}\` cannot start: ${whyLeftOut.message}`, whyLeftOut);
  throw new UsageError(`there is no service named \`${name}\``, {
    location: origin.locate?.(),
    hint: suggest(name, services.keys()) ?? `Define it as [services.${name}] in runner.toml.`,
  });
}

function lockLacks(project: Project, services: readonly Sourced<Service>[], { merged }: Merge): boolean {
  const mustObey = merged('locked')?.value ?? workspaceOf({ workspace: merged('workspace') }).isReproducible;
  const bases = mustObey ? lockedBases(project.root) : undefined;
  return bases !== undefined && services.some(({ value }) => !bases.includes(value.image?.value ?? ''));
}
