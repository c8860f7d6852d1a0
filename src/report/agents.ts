import type { Agent } from '../model/agent.js';
import { valuesOf } from '../settings/answers.js';
import type { Caller } from '../system/caller.js';
import { table } from './text.js';

interface AgentSummary {
  readonly name: string;
  readonly command: string;
  readonly packages: readonly string[];
  readonly network: string | readonly string[];
  readonly registries: boolean;
  readonly secrets: readonly { readonly name: string; readonly hosts: readonly string[]; readonly set: boolean }[];
  readonly login: Readonly<Record<string, true | readonly string[]>>;
}

function summaryOf({ name, command, layers, registries, login }: Agent, { variables }: Caller): AgentSummary {
  const secrets = new Map(layers.flatMap((layer) => [...(layer.secrets ?? [])]));
  return {
    name,
    command,
    packages: layers.flatMap((layer) => valuesOf(layer.packages)),
    network: layers.findLast((layer) => layer.network)?.network?.value ?? [],
    registries,
    secrets: [...secrets].flatMap(([variable, { value: hosts }]) =>
      hosts.length > 0 ? { name: variable, hosts, set: Boolean(variables[variable]) } : [],
    ),
    login: Object.fromEntries(login),
  };
}

export function agentsJson(agents: readonly Agent[], caller: Caller): object {
  return { action: 'agent_list', agents: agents.map((agent) => summaryOf(agent, caller)) };
}

export function agentsText(agents: readonly Agent[], caller: Caller): string {
  const blocks = agents.map((agent) => {
    const { name, packages, network, registries, secrets, login } = summaryOf(agent, caller);
    const hosts =
      typeof network === 'string'
        ? [`the network "${network}"`]
        : [...network, ...(registries ? ['your registries'] : [])];
    const rows = {
      installs: packages,
      reaches: hosts,
      keys: secrets.map((secret) => secret.name + (secret.set ? ' (set)' : '')),
      keeps: Object.entries(login).map(([path, kept]) => (kept === true ? path : `the login in ${path}`)),
    };
    const lines = Object.entries(rows).map(([label, items]) => [label, items.join(', ') || 'none']);
    return `${name}\n${table(lines, '  ')}`;
  });
  return blocks.join('\n');
}
