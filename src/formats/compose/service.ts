import type { Sourced } from '../../model/source.js';
import { parseSize } from '../../system/values.js';
import { readCommand, readHealthcheck } from './command.js';
import type { Definitions } from './definitions.js';
import { readEnvironment } from './environment.js';
import { named } from './merge.js';
import type { ComposeDependency, ComposeService } from './model.js';
import { readFiles, readMounts } from './mounts.js';
import { readExposed, readPorts } from './ports.js';
import type { Reading } from './reading.js';
import type { Value } from './value.js';
import type { Variables } from './variables.js';

const words = (text: string): string[] => text.split(/\s+/);

/** The keys that have a field of their own in a `ComposeService`. */
const READ_KEYS = words(`build command configs container_name depends_on entrypoint env_file environment expose extends
  healthcheck hostname image links ports profiles secrets shm_size stop_grace_period stop_signal tmpfs user volumes
  working_dir`);
const FLAG_KEYS = words('attach init oom_kill_disable privileged read_only stdin_open tty use_api_socket');
const OTHER_KEYS = FLAG_KEYS.concat(
  words(`annotations blkio_config cap_add cap_drop cgroup cgroup_parent cpu_count cpu_percent cpu_period cpu_quota
  cpu_rt_period cpu_rt_runtime cpu_shares cpus cpuset credential_spec deploy develop device_cgroup_rules devices dns
  dns_opt dns_search domainname external_links extra_hosts gpus group_add ipc isolation label_file labels logging
  mac_address mem_limit mem_reservation mem_swappiness memswap_limit models network_mode networks oom_score_adj pid
  pids_limit platform post_start pre_start pre_stop provider pull_policy pull_refresh_after restart runtime scale
  security_opt storage_opt sysctls ulimits userns_mode uts volumes_from`),
);
const CONDITIONS = ['service_started', 'service_healthy', 'service_completed_successfully'] as const;

/** The name that one service's `links` gives to another. */
export interface Link {
  readonly service: string;
  readonly alias: string;
}

export function readService(
  name: string,
  definition: Value,
  definitions: Definitions,
  project: Variables,
  reading: Reading,
): { service: ComposeService; links: Link[] } {
  reading.attempt(() => definition.allowOnly([...READ_KEYS, ...OTHER_KEYS]));
  const service = definition.isMap ? definition : definition.with(null);
  function field<T>(key: string, read: (value: Value, reading: Reading) => T): T | undefined {
    const value = service.get(key);
    return value && reading.attempt(() => read(value, reading));
  }
  const text = (key: string): string | undefined => field(key, (value) => reading.text(value)) || undefined;

  const links = field('links', (list) => list.items().map((item) => readLink(item, definitions, reading))) ?? [];
  const otherKeys = readOtherKeys(service, reading);
  const implied = [...links.map((link) => link.service), ...lendersIn(otherKeys)];
  const linked = implied.map((other) => [other, { condition: 'service_started', required: true }] as const);
  const dependencies = field('depends_on', (value) => readDependencies(value, definitions, reading)) ?? [];
  const aliases = [text('container_name'), text('hostname'), ...(field('networks', readAliases) ?? [])];
  const fields = {
    name,
    origin: service.origin,
    image: field('image', readImage),
    hasBuild: service.get('build') !== undefined,
    command: field('command', readCommand),
    entrypoint: field('entrypoint', readCommand),
    environment: reading.attempt(() => readEnvironment(service, project, reading)) ?? new Map<string, string>(),
    ports: field('ports', readPorts) ?? [],
    expose: field('expose', readExposed) ?? [],
    volumes: reading.attempt(() => readMounts(service, definitions, reading)) ?? [],
    files: reading.attempt(() => readFiles(service, definitions, reading)) ?? [],
    dependsOn: new Map<string, ComposeDependency>([...linked, ...dependencies]),
    healthcheck: field('healthcheck', readHealthcheck),
    profiles: [...new Set(field('profiles', (list) => reading.texts(list)))],
    aliases: aliases.filter((alias) => alias !== undefined),
    user: text('user'),
    workingDirectory: text('working_dir'),
    sharedMemoryBytes: field(
      'shm_size',
      (size) => parseSize(reading.text(size)) ?? size.fail('must be a size, such as 256m'),
    ),
    stopSignal: text('stop_signal'),
    stopSeconds: field('stop_grace_period', (value) => reading.seconds(value)),
    otherKeys,
  };
  reading.attempt(() => {
    if (!/^[\w.-]+$/.test(name)) service.fail('must have a name of letters, digits, `.`, `_` and `-`');
    if (!fields.image && !fields.hasBuild && !service.get('provider')) service.fail('has neither `image` nor `build`');
  });
  const { problem, trace } = reading;
  const callerVariables = [...trace.callerVariables].sort();
  return { service: { ...fields, problem, warnings: [...trace.warnings.values()], callerVariables }, links };
}

function readImage(value: Value, reading: Reading): Sourced<string> | undefined {
  const image = reading.text(value);
  return image ? { value: image, origin: value.origin } : undefined;
}

function readLink(item: Value, definitions: Definitions, reading: Reading): Link {
  const [service = '', alias = service] = reading.text(item).split(':');
  if (!definitions.has('services', service)) item.fail(`names ${reading.quote(service)}, which is not a service`);
  return { service, alias };
}

function readDependencies(value: Value, definitions: Definitions, reading: Reading): [string, ComposeDependency][] {
  const entries = named(value, reading).entries();
  return entries.map(([name, entry]) => {
    entry.allowOnly(['condition', 'required', 'restart']);
    const written = reading.textAt(entry, 'condition') ?? 'service_started';
    const condition = CONDITIONS.find((known) => known === written);
    if (!condition) return entry.fail(`must have one of the conditions ${CONDITIONS.join(', ')}`);
    const required = reading.flag(entry.get('required')) ?? true;
    if (required && !definitions.has('services', name))
      entry.fail(`names ${reading.quote(name)}, which is not a service`);
    return [name, { condition, required }];
  });
}

/** The services whose namespaces or volumes this one borrows. */
function lendersIn(keys: ReadonlyMap<string, Sourced<unknown>>): string[] {
  const namesIn = (key: string, pattern: RegExp): string[] =>
    [keys.get(key)?.value].flat().flatMap((text) => (typeof text === 'string' && pattern.exec(text)?.[1]) || []);
  return [
    ...['network_mode', 'ipc', 'pid', 'uts', 'cgroup'].flatMap((key) => namesIn(key, /^service:(.*)/)),
    ...namesIn('volumes_from', /^(?!container:)([^:]*)/),
  ];
}

function readAliases(networks: Value, reading: Reading): string[] {
  return networks.isList ? [] : networks.entries().flatMap(([, network]) => reading.texts(network.get('aliases')));
}

function readOtherKeys(service: Value, reading: Reading): Map<string, Sourced<unknown>> {
  const keys = new Map<string, Sourced<unknown>>();
  for (const [key, value] of service.entries()) {
    if (!OTHER_KEYS.includes(key) || value.data === null) continue;
    const meaning = reading.attempt(() => (FLAG_KEYS.includes(key) ? reading.flag(value) : reading.plain(value)));
    keys.set(key, { value: meaning, origin: value.origin });
  }
  return keys;
}
