// The lines with which `explain` begins: where a task runs, and what it can reach.
import type { Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';

type Row = [label: string, text: string];

export function overviewOf(environment: Environment, base: string | undefined): Row[] {
  if (base === undefined)
    return [
      ['Where', 'on this machine, with no sandbox'],
      ['Reach', 'all that you can: your files, your variables and the network'],
    ];
  const { above, patches, hide, hostPorts, sshAgent, secrets, services, variables, packages } = environment;
  const inherited = [...variables].flatMap(([name, { value }]) => (typeof value === 'string' ? [] : name));
  const tools = [...new Set(packages.map(({ value }) => value))].join(', ');
  return [
    ['Where', `in a sandbox: ${base}${tools && ` with ${tools}`}`],
    ...rows('Files', [
      workspaceOf(environment).summary,
      above && `has all of ${above.value}, which the project is in`,
      ...patches.map(({ value }) => `${value.writable ? 'reads and writes' : 'reads'} ${value.path}`),
      hide.length > 0 && `cannot see ${hide.map(({ value }) => value).join(', ')}`,
    ]),
    ...rows('Network', [
      networkOf(environment),
      ...hostPorts.map(({ value }) => `port ${value} of this machine`),
      ...services.map(({ value }) => `the service ${value.name}`),
    ]),
    ...rows('From you', [
      inherited.length > 0 && `the value of ${inherited.join(', ')}`,
      ...[...secrets].map(([name, { value }]) => `the secret ${name}, sent only to ${value.join(', ')}`),
      sshAgent?.value && 'your SSH agent',
    ]),
  ];
}

function networkOf({ network }: Environment): string {
  const value = network?.value ?? 'default';
  if (value === 'default') return 'any host';
  if (value === 'host') return "any host, and all of this machine's ports";
  return value === 'none' || value.length === 0 ? 'no outside host' : `only ${value.join(', ')}`;
}

function rows(label: string, texts: readonly (string | false | undefined)[]): Row[] {
  return texts.filter((text) => typeof text === 'string').map((text, index) => [index === 0 ? label : '', text]);
}
