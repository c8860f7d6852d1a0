import { resolve } from 'node:path';
import type { ClusterChoice } from '../../engine/cluster.js';
import {
  CPU_FORMS,
  HIDE_FORMS,
  HOST_FORMS,
  isHidePattern,
  isNamedNetwork,
  MEMORY_FORMS,
  NAMED_NETWORKS,
  parseCpus,
  parseHostPattern,
  parseMemory,
} from '../../formats/common/limits.js';
import { HOST_PORT_FORMS, parseHostPort, parsePort, PORT_FORMS } from '../../formats/common/ports.js';
import type { Network, Patch, Settings, VariableValue } from '../../model/environment.js';
import type { Sourced } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { isShellName } from '../../system/shell-quoting.js';
import { suggest } from '../../system/suggest.js';

export interface ClusterFlags {
  readonly cluster?: boolean;
  readonly 'kube-context'?: string;
  readonly namespace?: string;
}

/** Only flags choose a cluster, so that no project can send its user's work or rights to one. */
export function clusterChoiceOf({
  cluster,
  'kube-context': context,
  namespace,
}: ClusterFlags): ClusterChoice | undefined {
  if (context === '' || namespace === '')
    throw new UsageError(`--${context === '' ? 'kube-context' : 'namespace'} needs a name`);
  return cluster ? { context, namespace } : undefined;
}

/** The flags that change a task's environment. `commands/cli/environment-flags.ts` declares them. */
export interface EnvironmentFlags extends ClusterFlags {
  readonly sandbox?: boolean;
  readonly host?: boolean;
  readonly image?: string;
  readonly package?: readonly string[];
  readonly env?: readonly string[];
  readonly patch?: readonly string[];
  readonly port?: readonly string[];
  readonly 'state-key'?: string;
  readonly network?: string;
  readonly hide?: readonly string[];
  readonly secret?: readonly string[];
  readonly 'host-port'?: readonly string[];
  readonly memory?: string;
  readonly cpus?: string;
  readonly review?: boolean;
  readonly isolated?: boolean;
  readonly 'no-install'?: boolean;
  readonly locked?: boolean;
  readonly trust?: boolean;
}

/** Only a sandbox can honour these, so each implies --sandbox. */
const SANDBOX_FLAGS = [
  'sandbox',
  'image',
  'package',
  'patch',
  'port',
  'state-key',
  'locked',
  'review',
  'isolated',
  'cluster',
  'network',
  'memory',
  'cpus',
  'hide',
  'secret',
  'host-port',
] as const;

/** Values that only lift a limit, and so suit the host too. */
const LIFTS: Readonly<Record<string, string>> = { network: 'default', memory: '0', cpus: '0' };

export function settingsFromFlags(flags: EnvironmentFlags): Settings {
  const sandboxFlag = SANDBOX_FLAGS.find(
    (name) => flags[name] !== undefined && flags[name] !== false && LIFTS[name] !== flags[name],
  );
  if (sandboxFlag && flags.host) throw new UsageError(`--host cannot be combined with --${sandboxFlag}`);
  const isolatingFlag = (['isolated', 'cluster'] as const).find((name) => flags[name]);
  return {
    sandbox: flags.host ? from('host', false) : sandboxFlag && from(sandboxFlag, true),
    image: flags.image === undefined ? undefined : from('image', flags.image),
    stateKey: flags['state-key'] === undefined ? undefined : from('state-key', flags['state-key']),
    locked: flags.locked ? from('locked', true) : undefined,
    install: flags['no-install'] ? from('no-install', false) : undefined,
    network: flags.network === undefined ? undefined : from('network', networkOf(flags.network)),
    memory:
      flags.memory === undefined
        ? undefined
        : from('memory', parsed('memory', flags.memory, parseMemory, MEMORY_FORMS)),
    cpus: flags.cpus === undefined ? undefined : from('cpus', parsed('cpus', flags.cpus, parseCpus, CPU_FORMS)),
    workspace: flags.review ? from('review', 'review') : isolatingFlag && from(isolatingFlag, 'isolated'),
    packages: flags.package?.map((name) => from('package', name)),
    patches: flags.patch?.map((spec) => from('patch', patchOf(spec))),
    ports: flags.port?.map((spec) => from('port', parsed('port', spec, parsePort, PORT_FORMS))),
    hide: flags.hide?.map(hidePatternOf),
    secrets: new Map(flags.secret?.map(secretOf)),
    hostPorts: flags['host-port']?.map((port) =>
      from('host-port', parsed('host-port', port, parseHostPort, HOST_PORT_FORMS)),
    ),
    variables: new Map(flags.env?.map(variableOf)),
  };
}

function from<T>(flag: string, value: T): Sourced<T> {
  return { value, origin: { label: `--${flag}`, typed: true } };
}

function patchOf(spec: string): Patch {
  const path = spec.replace(/:r[ow]$/, '');
  if (path === '') throw new UsageError('--patch needs a path');
  return { path: /^~(\/|$)/.test(path) ? path : resolve(path), kind: 'any', writable: spec.endsWith(':rw') };
}

function parsed<T>(flag: string, text: string, parse: (text: string) => T | undefined, forms: string): T {
  const value = parse(text);
  if (value === undefined) throw new UsageError(`--${flag} must be ${forms}, not "${text}"`);
  return value;
}

function networkOf(text: string): Network {
  const hint = /[.,]/.test(text) || isNamedNetwork(text) ? undefined : suggest(text, NAMED_NETWORKS);
  if (hint) throw new UsageError(`there is no network named \`${text}\``, { hint });
  const forms = `default, none, host, or with commas between them ${HOST_FORMS}`;
  return isNamedNetwork(text)
    ? text
    : text.split(',').map((host) => parsed('network', host.trim(), parseHostPattern, forms));
}

function variableOf(spec: string): [string, Sourced<VariableValue>] {
  const [, name, value] = /^([^=]+)(?:=(.*))?$/s.exec(spec) ?? [];
  if (name === undefined) throw new UsageError('--env must be NAME or NAME=VALUE');
  return [name, from('env', value ?? { inherit: true })];
}

function secretOf(spec: string): [string, Sourced<string[]>] {
  const [, name = '', list = ''] = /^([^=]*)=(.*)$/s.exec(spec) ?? [];
  const hosts = list.split(',').map((host) => parseHostPattern(host.trim()));
  if (isShellName(name) && hosts.every((host) => host !== undefined)) return [name, from('secret', hosts)];
  // The text is not repeated, as someone may have typed the secret's value there.
  throw new UsageError('--secret must be NAME=HOST, or several hosts with commas between them', {
    hint: 'NAME is your variable that holds the secret, as in --secret API_KEY=api.example.com. A host is a name, not an address.',
  });
}

function hidePatternOf(text: string): Sourced<string> {
  if (/,/.test(text.replace(/\{.*\}/g, '')))
    throw new UsageError(`--hide takes one pattern, not "${text}"`, { hint: 'Repeat the flag for each.' });
  const pattern = parsed('hide', text, (each) => (isHidePattern(each) ? each : undefined), HIDE_FORMS);
  return from('hide', fromHere(pattern));
}

/** A `--hide` that starts with `./` is from the current directory, as a shell completes it. */
export function fromHere(pattern: string): string {
  return pattern.replace(/^(!?)\.\//, (_, negation: string) => `${negation}${process.cwd()}/`);
}
