// The agents that a user has: the presets, with what the personal file changes and adds.
import presetsText from '../../images/agents.toml?raw';
import { TomlDocument } from '../formats/common/toml-document.js';
import type { Agent, AgentTable } from '../model/agent.js';
import type { Settings } from '../model/environment.js';
import type { Personal } from '../model/personal.js';
import type { Sourced } from '../model/source.js';
import { UsageError } from '../system/errors.js';
import { lazily } from '../system/promises.js';
import { suggest } from '../system/suggest.js';
import { readAgentTables } from './agent-tables.js';

const HIDDEN = ['.env*', '!.env*.example', '!.env*.sample', '!.env*.template'];

/** To choose a preset is to ask for what it has, so it needs no approval either. */
const presets = lazily(() =>
  readAgentTables(new TomlDocument({ name: 'the presets', text: presetsText, isPersonal: true }).root),
);

export function agentNames({ agents }: Personal): string[] {
  return [...new Set([...presets().keys(), ...agents.keys()])];
}

export function findAgent(personal: Personal, name: string): Agent {
  const own = personal.agents.get(name);
  const tables = [presets().get(name), own].filter((table): table is AgentTable => table !== undefined);
  const command = tables.findLast((table) => table.command !== undefined)?.command;
  if (command === undefined) throw unknownAgent(personal, name);
  return {
    name,
    command: command.trim(),
    login: new Map(tables.flatMap(({ login }) => [...login]).filter(([, kept]) => kept === true || kept.length > 0)),
    registries: tables.findLast((table) => table.registries !== undefined)?.registries ?? true,
    layers: [commonLayer(name), ...tables.map(({ settings }) => settings)],
    hasOwnNetwork: own?.settings.network !== undefined,
  };
}

/** What every agent has, unless the user says otherwise. */
function commonLayer(name: string): Settings {
  const sourced = <T>(value: T): Sourced<T> => ({ value, origin: { label: 'runner agent', isPersonal: true } });
  return {
    packages: [sourced('git')],
    workspace: sourced('review'),
    hide: HIDDEN.map(sourced),
    network: sourced([]),
    stateKey: sourced(`runner-agent-${name}`),
  };
}

function unknownAgent(personal: Personal, name: string): UsageError {
  const table = personal.agents.get(name);
  if (!table)
    return new UsageError(`there is no agent named \`${name}\``, {
      hint: suggest(name, agentNames(personal)) ?? `Agents: ${agentNames(personal).join(', ')}`,
    });
  return new UsageError(`the agent \`${name}\` is no preset, and so needs a \`command\``, {
    location: table.origin.locate?.(),
    hint: suggest(name, presets().keys()),
  });
}
