import { LANGUAGE_OF } from './dependencies.js';
import type { Environment } from './environment.js';
import type { Sourced } from './source.js';
import { workspaceName } from './workspace.js';

const listed = <T>(settings: readonly Sourced<T>[] | undefined, show: (value: T) => string = String): string =>
  (settings ?? [])
    .map(({ value }) => show(value))
    .sort()
    .join(', ') || 'none';

/** What is settled when a container starts, by its key. Detected packages are left out, as a task's own edits change them. */
const SETTLED: Readonly<Record<string, (environment: Environment) => string>> = {
  workspace: workspaceName,
  network: ({ network }) => [network?.value ?? 'default'].flat().sort().join(', ') || 'none',
  image: ({ image }) => image?.value ?? 'the default',
  packages: ({ declared }) => listed(declared.packages),
  setup: ({ setup }) => listed(setup, (command) => JSON.stringify(command)),
  patches: ({ patches }) => listed(patches, ({ path, writable }) => `${path}:${writable ? 'rw' : 'ro'}`),
  ports: ({ ports }) => (ports ? listed(ports, ({ host, container }) => `${host}:${container}`) : 'whatever listens'),
  state_key: ({ stateKey }) => stateKey?.value ?? 'none',
  install: ({ install }) => String(install?.value ?? 'the default'),
  memory: ({ memory }) => (memory?.value ? `${Math.round(memory.value / 1024 ** 2)} MiB` : 'no limit'),
  cpus: ({ cpus }) => String(cpus?.value || 'no limit'),
  ssh_agent: ({ sshAgent }) => String(sshAgent?.value ?? false),
  services: ({ services }) => listed(services, ({ name }) => name),
  hide: ({ hide }) => [...new Set(hide.map(({ value }) => value))].join(', ') || 'none',
  secrets: ({ secrets }) =>
    [...secrets]
      .map(([name, { value }]) => `${name}=${value.toSorted().join()}`)
      .sort()
      .join(', ') || 'none',
  host_ports: ({ hostPorts }) => listed(hostPorts),
  'inherited variables': ({ variables }) =>
    [...variables]
      .flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name))
      .sort()
      .join(', ') || 'none',
};

/** A line for each setting in which a running sandbox is not what is wanted. */
export function settingDifferences(running: Environment, wanted: Environment): string[] {
  // A state key that nobody has set comes and goes with what is detected.
  const setsSameKey = running.declared.stateKey?.value === wanted.declared.stateKey?.value;
  const asked = setsSameKey ? { ...wanted, stateKey: running.stateKey } : wanted;
  return Object.entries(SETTLED).flatMap(([key, show]) =>
    show(running) === show(asked) ? [] : `${key}: it has ${show(running)}, and you ask for ${show(asked)}`,
  );
}

/** What a sandbox with no `settingDifferences` lacks, because it has been detected since its start. */
export function detectedSince(running: Environment, wanted: Environment): string[] {
  const had = new Set(contentsOf(running));
  return [...new Set(contentsOf(wanted))].filter((item) => !had.has(item));
}

function contentsOf({ packages, dependencies }: Environment): string[] {
  return [
    ...packages.map(({ value }) => value),
    ...(dependencies?.installations ?? []).map(({ manager }) => `the ${LANGUAGE_OF[manager]} dependencies`),
  ];
}
