// Sorts a Compose project's services into those that back the application, and the application, which a task replaces.
// A backing service is built from the keys that are known to be safe, so no other key can reach the engine.
import type { ComposeProject, ComposeService } from '../../formats/compose/model.js';
import type { Service } from '../../model/environment.js';
import { IMAGE_REFERENCE } from '../../model/packages.js';
import type { Diagnostic } from '../../system/errors.js';
import { realPathOf } from '../../system/files.js';
import { isWithin } from '../../system/paths.js';
import { DiskFolder } from '../detection/folder.js';
import { isProjectRoot } from '../detection/kinds.js';
import { DEFAULT_READY_SECONDS } from '../services.js';
import { mountsOf, type ComposePlace } from './mounts.js';

/** Keys that a service works as well without, so that leaving them out deserves no warning. */
const NEEDLESS_KEYS = (
  'annotations attach cap_drop cpu_shares cpus deploy develop init labels logging mem_limit mem_reservation networks ' +
  'platform pull_policy restart scale stdin_open tty'
).split(' ');

/** Variables that choose files and profiles, and tell a service nothing of the user. */
const SELECTORS = ['COMPOSE_FILE', 'COMPOSE_PATH_SEPARATOR', 'COMPOSE_PROFILES', 'COMPOSE_PROJECT_NAME', 'PWD'];

/** `localhost` and `sandbox` are the task's own names. */
const HOST_NAME = /^(?!(localhost|sandbox)$)[a-z\d][\w.-]{0,252}$/i;
const MAX_READY_SECONDS = 600;

export interface BackingServices {
  readonly services: ReadonlyMap<string, Service>;
  /** Those of them that are in no active profile, and so start only if named. */
  readonly inactive: ReadonlySet<string>;
  /** What to tell the user when a service starts. */
  readonly warnings: ReadonlyMap<string, readonly Diagnostic[]>;
  readonly leftOut: ReadonlyMap<string, Diagnostic>;
  /** Those of the left-out services that would be backing services if they could be read. */
  readonly faulty: ReadonlySet<string>;
}

export function backingServices(project: ComposeProject, place: ComposePlace): BackingServices {
  const all = [...project.services.values()];
  const leftOut = new Map<string, Diagnostic>();
  const faulty = new Set<string>();
  for (const service of all) {
    const reason = whyApplication(service, place);
    const fault = reason === undefined ? faultOf(service) : undefined;
    if (reason !== undefined) leftOut.set(service.name, { message: reason, location: service.origin.locate?.() });
    if (fault) leftOut.set(service.name, fault);
    if (fault) faulty.add(service.name);
  }
  // A map's iteration takes in the entries that are added to it, and so follows chains.
  for (const [absent] of leftOut)
    for (const { name, origin, dependsOn } of all)
      if (dependsOn.get(absent)?.required && !leftOut.has(name))
        leftOut.set(name, { message: `it waits on \`${absent}\`, which is left out`, location: origin.locate?.() });

  const { activeProfiles } = project;
  const isActive = ({ profiles }: ComposeService): boolean =>
    profiles.length === 0 || activeProfiles.includes('*') || profiles.some((name) => activeProfiles.includes(name));
  const made = all.filter(({ name }) => !leftOut.has(name)).map((each) => serviceOf(each, project, place));
  const services = made.map(({ service }) => service);
  return {
    services: new Map(services.map((service) => [service.name, withSharers(service, services)])),
    inactive: new Set(all.filter((each) => !isActive(each)).map(({ name }) => name)),
    warnings: new Map(made.map(({ service, warnings }) => [service.name, warnings])),
    leftOut,
    faulty,
  };
}

function withSharers(service: Service, all: readonly Service[]): Service {
  const sharersOf = (key: string): string[] =>
    all.flatMap(({ name, data }) => (name !== service.name && data.some((each) => each.key === key) ? name : []));
  return { ...service, data: service.data.map((folder) => ({ ...folder, sharedWith: sharersOf(folder.key) })) };
}

function whyApplication(service: ComposeService, { root, folder }: ComposePlace): string | undefined {
  if (service.hasBuild) return 'it is built from the project';
  for (const { value } of service.volumes) {
    if (value.type !== 'bind' || value.source === undefined) continue;
    const source = realPathOf(value.source);
    if ([root, folder].some((each) => isWithin(source, realPathOf(each)))) return 'it mounts the project';
    const worksThere = service.workingDirectory !== undefined && isWithin(value.target, service.workingDirectory);
    if (worksThere && isProjectRoot(new DiskFolder(source))) return "it runs one of the project's folders";
  }
  return undefined;
}

function faultOf({ name, origin, image, problem }: ComposeService): Diagnostic | undefined {
  if (problem) return problem;
  if (!HOST_NAME.test(name)) return { message: 'its name cannot be a host name', location: origin.locate?.() };
  if (!image) return { message: 'it has no `image`', location: origin.locate?.() };
  if (IMAGE_REFERENCE.test(image.value)) return undefined;
  // The value is not shown, as it may be one of the user's variables.
  return { message: 'its `image` is not an image name', location: image.origin.locate?.() };
}

function serviceOf(
  written: ComposeService,
  project: ComposeProject,
  place: ComposePlace,
): { service: Service; warnings: Diagnostic[] } {
  const { name, origin, image, healthcheck = {} } = written;
  const { data, files, temporary, warnings } = mountsOf(written, project, place);
  const { intervalSeconds = 0, retries = 3, startPeriodSeconds = 0 } = healthcheck;
  const awaitsEnd = ({ dependsOn }: ComposeService): boolean =>
    dependsOn.get(name)?.condition === 'service_completed_successfully';
  const service: Service = {
    name,
    origin,
    image,
    variables: new Map([...written.environment].map(([key, value]) => [key, { value, origin }])),
    ready: healthcheck.test,
    readySeconds: Math.min(
      MAX_READY_SECONDS,
      Math.max(DEFAULT_READY_SECONDS, startPeriodSeconds + retries * intervalSeconds),
    ),
    ports: written.ports.flatMap(({ value: { protocol, published, target } }) =>
      protocol === 'tcp' ? { published: published || undefined, target } : [],
    ),
    data,
    compose: {
      folder: place.folder,
      project: project.name,
      aliases: written.aliases.filter((alias) => HOST_NAME.test(alias)),
      dependsOn: [...written.dependsOn].map(([other, { condition }]) => ({
        name: other,
        onlyStarted: condition === 'service_started',
      })),
      entrypoint: written.entrypoint,
      command: written.command,
      user: written.user,
      directory: written.workingDirectory,
      runsToEnd: [...project.services.values()].some(awaitsEnd),
      files,
      sight: place.sight,
      temporary,
      callerVariables: written.callerVariables.filter((each) => !SELECTORS.includes(each)),
    },
  };
  return { service, warnings: [...written.warnings, ...warnings, ...unusedKeys(written)] };
}

function unusedKeys({ name, otherKeys }: ComposeService): Diagnostic[] {
  const asksForDevices = (value: unknown): boolean => JSON.stringify(value).includes('"devices":');
  const unused = [...otherKeys].filter(([key, { value }]) =>
    key === 'deploy' ? asksForDevices(value) : !NEEDLESS_KEYS.includes(key) && value !== false,
  );
  const [[, first] = []] = unused;
  if (!first) return [];
  return [
    {
      message: `the service \`${name}\` runs without ${unused.map(([key]) => `\`${key}\``).join(', ')}`,
      location: first.origin.locate?.(),
      hint: 'A service gets no more than a sandbox has.',
    },
  ];
}
