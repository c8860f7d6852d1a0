// The services that a project defines, whether or not any task uses them.
import { LABEL } from '../../engine/container-spec.js';
import type { EngineContext } from '../../engine/engine.js';
import type { Volume } from '../../engine/storage.js';
import type { Environment, Service, Settings } from '../../model/environment.js';
import { resolveEnvironment } from '../../project/layering.js';
import { scopeOf } from '../../project/run-scope.js';
import { dataLabels, dataVolumeName, homeOf, stateKeyOf } from '../../services/data.js';
import { askSets, type LiveSet } from '../../services/set-folders.js';
import { UsageError } from '../../system/errors.js';
import { suggest } from '../../system/suggest.js';
import type { Invocation } from '../shared/invocation.js';
import { allows } from '../shared/plan.js';

export const BY_COMMAND = { label: 'runner services', typed: true };

/** The flags' layer with which a command gets the Compose file's services, whatever [defaults] names. */
const WANTS_SERVICES: Settings = { startsServices: { value: true, origin: BY_COMMAND } };

export interface KnownServices {
  /** The project's default environment, with the Compose file's active services. */
  readonly environment: Environment;
  readonly services: readonly Service[];
  /** The folders that they belong to. */
  readonly homes: readonly string[];
}

export function knownServices(invocation: Invocation): KnownServices {
  const { project, caller } = invocation;
  const unhindered = { services: undefined, hostPorts: undefined, network: undefined };
  const defaults = { ...project.defaults, ...unhindered };
  const bare = { ...project, defaults, shared: undefined };
  const scope = scopeOf(bare, [], (grant) => grant.kind !== 'service-variable' || allows(invocation, grant));
  const environment = resolveEnvironment(bare, undefined, WANTS_SERVICES, caller, scope);
  const { composeNotes } = environment;
  const fromCompose = [...environment.services.map(({ value }) => value), ...(composeNotes?.inactive ?? [])];
  const services = [...fromCompose.filter(({ name }) => !project.services.has(name)), ...project.services.values()];
  const homes = [project.root, composeNotes?.folder ?? [], ...services.map((each) => homeOf(each, project))].flat();
  return { environment, services, homes: [...new Set(homes)] };
}

export function unknownService(name: string, { services, environment }: KnownServices): UsageError {
  const leftOut = environment.composeNotes?.leftOut.get(name);
  if (leftOut) return new UsageError(`the service \`${name}\` is left out: ${leftOut.message}`, leftOut);
  const names = services.map((service) => service.name);
  return new UsageError(`there is no service named \`${name}\``, {
    hint: suggest(name, names) ?? `Services: ${names.join(', ') || 'none'}`,
  });
}

export async function setsOf(
  { caller }: Invocation,
  { homes }: KnownServices,
  type: 'status' | 'stop',
): Promise<LiveSet[]> {
  return (await Promise.all(homes.map((home) => askSets(caller, home, type)))).flat();
}

/** The project's data volumes by service, also of services that it no longer defines. */
export async function dataOf({ engine, caller }: EngineContext, known: KnownServices): Promise<Map<string, Volume[]>> {
  const volumes = (
    await Promise.all(known.homes.map((home) => engine.storage.volumes(dataLabels(home, caller))))
  ).flat();
  const makerOf = ({ labels }: Volume): string => labels[`${LABEL}.key`]?.slice(stateKeyOf('').length) ?? '';
  const uses = (service: Service, { name }: Volume): boolean =>
    service.data.some(({ key }) => dataVolumeName(homeOf(service, known.environment), service, key, caller) === name);
  const usersOf = (volume: Volume): string[] => [
    makerOf(volume),
    ...known.services.filter((each) => uses(each, volume)).map(({ name }) => name),
  ];
  const names = new Set(volumes.flatMap(usersOf));
  return new Map([...names].map((name) => [name, volumes.filter((volume) => usersOf(volume).includes(name))]));
}
