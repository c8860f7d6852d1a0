import { allowedHosts, type Environment, type PortMapping, type VariableValue } from '../model/environment.js';
import type { Sourced } from '../model/source.js';
import type { Task } from '../model/task.js';
import { overviewOf } from './overview.js';
import { plural, printable, table } from './text.js';

export interface Explanation {
  readonly task: Task;
  readonly environment: Environment;
  readonly directory: string;
  /** Why the task would run. Undefined if it would be skipped. */
  readonly reasonToRun?: string;
  /** Undefined for a task that runs on the host. */
  readonly sandbox?: {
    readonly recipe: { readonly base: string; readonly tag: string; readonly build?: { readonly dockerfile: string } };
    readonly baseline: ReadonlyMap<string, Sourced<string>>;
    readonly config: object;
  };
}

function variablesOf({ environment, sandbox }: Explanation): [string, Sourced<VariableValue>][] {
  return [...new Map<string, Sourced<VariableValue>>([...(sandbox?.baseline ?? []), ...environment.variables])];
}

/** The managers that install before the task, or the command that does; or the setting that turns that off. */
function installsOf({ dependencies, install }: Environment): Sourced<string | boolean>[] {
  if (install && install.value !== true) return [install];
  return (dependencies?.installations ?? []).flatMap(({ manager, origin, isEmpty }) =>
    isEmpty ? [] : { value: manager === 'berry' ? 'yarn' : manager, origin },
  );
}

function portText({ address, host, container }: PortMapping): string {
  return `${address ?? '127.0.0.1'}:${host} -> ${container}`;
}

export function explanationText(explanation: Explanation, { verbose }: { readonly verbose?: boolean }): string {
  const { task, environment, directory, sandbox, reasonToRun } = explanation;
  const rows: string[][] = [];
  function add<T>(
    label: string,
    settings: Sourced<T> | readonly Sourced<T>[] | undefined,
    show: (value: T) => string,
  ): void {
    for (const { value, origin } of [settings ?? []].flat()) rows.push([label, show(value), origin.label]);
  }

  add('runs in', environment.sandbox, (sandboxed) => (sandboxed ? 'sandbox' : 'host'));
  rows.push(['directory', directory, (task.directory ?? environment.inheritCwd)?.origin.label ?? '']);
  for (const { name } of task.deps) rows.push(['dep', name]);
  add('profile', environment.profile, String);
  add('interactive', environment.interactive, String);
  if (sandbox) {
    rows.push(['base image', sandbox.recipe.base, environment.image?.origin.label ?? '']);
    add('package', environment.packages, String);
    add('setup', environment.setup, String);
    rows.push(['image', sandbox.recipe.tag], ['project', environment.workdir]);
    add('also holds', environment.above, String);
    for (const { subject, origin } of environment.withheld) rows.push(['not approved', subject, origin.label]);
    add('install', installsOf(environment), String);
    add('workspace', environment.workspace, String);
    add('network', environment.network, (network) =>
      typeof network === 'string' ? network : network.join(', ') || 'none',
    );
    add('memory', environment.memory, (bytes) => (bytes ? `${Math.round(bytes / 1024 ** 2)} MiB` : 'no limit'));
    add('cpus', environment.cpus, (count) => String(count || 'no limit'));
    add('hide', environment.hide, String);
    for (const [name, hosts] of environment.secrets)
      add('secret', hosts, (names) => `${name}, sent to ${names.join(', ')}`);
    add('host port', environment.hostPorts, String);
    add('ssh agent', environment.sshAgent, String);
    add(
      'patch',
      environment.patches,
      ({ path, source, writable }) =>
        `${path}${source === path ? '' : ` -> ${source}`} (${writable ? 'read-write' : 'read-only'})`,
    );
    add('state key', environment.stateKey, String);
    if (!environment.stateKey) rows.push(['state key', 'none: /state is thrown away']);
    add('port', environment.ports, portText);
    if (!environment.ports?.length)
      rows.push(['ports', (environment.ports ?? allowedHosts(environment)) ? 'none' : 'whatever starts listening']);
  }
  add('service', environment.services, ({ name }) => name);
  add('input', environment.inputs, String);
  add('output', environment.outputs, String);
  const variables = variablesOf(explanation).filter(([, { origin }]) => origin.label !== 'the terminal');
  const shown = variables.filter(([name]) => verbose === true || environment.variables.has(name));
  for (const [name, variable] of shown)
    add('variable', variable, (value) => (typeof value === 'string' ? `${name}=${value}` : `${name} (inherited)`));
  const folded = variables.length - shown.length;

  const outlook =
    reasonToRun === undefined ? 'it will be skipped, as it is up to date' : `it will run, as ${reasonToRun}`;
  const heading = `${task.name}${task.description ? `: ${task.description}` : ''} (${task.file})`;
  const notes = environment.packages.flatMap(({ origin }) => (sandbox && origin.note ? [['Note', origin.note]] : []));
  return [
    `${printable(`${heading}\n\n${task.summary.replace(/^/gm, '  ')}`)}\n`,
    table([...overviewOf(environment, sandbox?.recipe.base), ['Why', outlook], ...notes]),
    table(rows),
    ...(folded > 0 ? [`runner also sets ${plural(folded, 'variable')} of its own; --verbose lists them.\n`] : []),
  ].join('\n');
}

export function explanationJson(explanation: Explanation): object {
  const { task, environment, directory, sandbox, reasonToRun } = explanation;
  const plain = <T>(setting?: Sourced<T>): object | null =>
    setting ? { value: setting.value, from: setting.origin.label } : null;
  return {
    action: 'explain',
    task: task.name,
    source: task.file,
    command: task.summary,
    deps: task.deps.map(({ name }) => name),
    directory,
    sandbox: environment.sandbox.value,
    will_run: reasonToRun !== undefined,
    reason: reasonToRun ?? 'it is up to date',
    settings: {
      sandbox: plain(environment.sandbox),
      image: plain(environment.image),
      profile: plain(environment.profile),
      state_key: plain(environment.stateKey),
      interactive: plain(environment.interactive),
      inherit_cwd: plain(environment.inheritCwd),
      network: plain(environment.network),
      memory: plain(environment.memory),
      cpus: plain(environment.cpus),
      hide: environment.hide.map(plain),
      secrets: Object.fromEntries([...environment.secrets].map(([name, hosts]) => [name, plain(hosts)])),
      host_ports: environment.hostPorts.map(plain),
      ssh_agent: plain(environment.sshAgent),
      workspace: plain(environment.workspace),
      install: installsOf(environment).map(plain),
      above: plain(environment.above),
      services: environment.services.map(({ value, origin }) => plain({ value: value.name, origin })),
      inputs: environment.inputs?.map(plain) ?? null,
      outputs: environment.outputs.map(plain),
      packages: environment.packages.map(plain),
      setup: environment.setup.map(plain),
      patches: environment.patches.map(plain),
      ports: environment.ports?.map(plain) ?? null,
      env_vars: Object.fromEntries(variablesOf(explanation).map(([name, variable]) => [name, plain(variable)])),
    },
    dockerfile: sandbox?.recipe.build?.dockerfile ?? null,
    container: sandbox?.config ?? null,
  };
}
