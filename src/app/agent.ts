import { agentNames, findAgent } from '../project/agents.js';
import { readPersonal } from '../project/personal.js';
import { agentsJson, agentsText } from '../report/agents.js';
import { printJson } from '../report/json.js';
import { Reporter } from '../report/reporter.js';
import { currentCaller } from '../system/caller.js';
import { UsageError } from '../system/errors.js';
import { attachTo } from './named/attach.js';
import { isRunning } from './named/client.js';
import { sandboxNamed } from './named/find.js';
import { startNamed } from './named/start.js';
import { agentTask } from './named/work.js';
import { readProject, type Outcome, type ReportFlags, type RunFlags } from './shared/invocation.js';
import { settingsFromFlags } from './shared/settings-from-flags.js';

/** `runner agent`. With nothing new to ask of an agent that is running, it goes back to that one. */
export async function runAgent(agentName: string, args: readonly string[], flags: RunFlags): Promise<Outcome> {
  if (flags.host) throw new UsageError('an agent always runs in a sandbox, so --host cannot be given');
  if (flags.json && !flags.detach) throw new UsageError('--json needs --detach or --list');
  const invocation = readProject({ ...flags, sandbox: true });
  const task = agentTask(findAgent(invocation.project.personal, agentName), args);
  const name = flags.name ?? agentName;
  const record = sandboxNamed(name).read();
  const isBare = args.length === 0 && !flags.detach && !Object.values(settingsFromFlags(flags)).some(Boolean);
  if (isBare && record?.task === task.name && (await isRunning(record))) return attachTo(name, flags);
  return startNamed(invocation, name, task.name, { agent: agentName, input: { named: [], trailing: args } }, flags);
}

/** `runner agent --list`: each agent as it is before any project narrows it. */
export function listAgents(only: string | undefined, flags: ReportFlags): void {
  const caller = currentCaller();
  const personal = readPersonal(caller);
  for (const diagnostic of personal.warnings) new Reporter(flags).emit({ type: 'warning', diagnostic });
  const agents = (only === undefined ? agentNames(personal) : [only]).map((name) => findAgent(personal, name));
  if (flags.json) printJson(agentsJson(agents, caller));
  else process.stdout.write(agentsText(agents, caller));
}
