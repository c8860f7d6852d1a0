import type { Agent } from '../../model/agent.js';
import { defaultInput } from '../../model/arguments.js';
import { INTERACTIVE_SHELL } from '../../model/executor.js';
import { callsFor, type TaskCall } from '../../model/plan.js';
import { findTask, type Project } from '../../model/project.js';
import { bareName, type Task } from '../../model/task.js';
import { findAgent } from '../../project/agents.js';
import type { PlanRequest } from '../../project/plan.js';
import { quoteAll } from '../../system/shell-quoting.js';
import type { Target } from '../../trust/assessment.js';
import { adHocTask } from '../shared/ad-hoc-task.js';
import type { StartRequest } from './messages.js';

/** What a named sandbox is to do. */
export interface SandboxWork {
  readonly planRequest: PlanRequest;
  readonly subject: Pick<Target, 'kind' | 'name'>;
  /** The task whose container others join. */
  readonly main: Task;
  /** Empty for a sandbox that only waits for shells. */
  readonly calls: readonly TaskCall[];
}

/** With no `input` the work is to wait for shells. `isShell` is false to plan for one that joins a task's sandbox. */
export function workOf(
  project: Project,
  { task: id, agent, input, flags }: Pick<StartRequest, 'task' | 'agent' | 'input' | 'flags'>,
  isShell = true,
): SandboxWork {
  if (agent !== undefined && id === undefined)
    return agentWork(findAgent(project.personal, agent), input?.trailing ?? []);
  const task = id === undefined ? undefined : findTask(project, id);
  if (!task || !input) {
    const main = adHocTask('shell', INTERACTIVE_SHELL);
    const adHoc = { environmentTask: task, interactive: false, mayFailToInstall: true, isShell };
    return { planRequest: { tasks: [main], adHoc }, subject: { kind: 'run', name: main.name }, main, calls: [] };
  }
  const target = { task, input: { named: new Map(input.named), trailing: input.trailing } };
  const ignoresDeps = flags['ignore-deps'] ?? false;
  const calls = ignoresDeps ? [target] : callsFor(project.tasks, task, target.input);
  const planRequest = { tasks: calls.map((call) => call.task), ignoresDeps };
  return { planRequest, subject: { kind: 'run', name: bareName(task) }, main: task, calls };
}

/** An agent may well be asked to mend a failed install. */
function agentWork(agent: Agent, args: readonly string[]): SandboxWork {
  const main = agentTask(agent, args);
  const planRequest = { tasks: [main], adHoc: { agent, interactive: true, mayFailToInstall: true } };
  const calls = [{ task: main, input: defaultInput(main) }];
  return { planRequest, subject: { kind: 'run', name: main.name }, main, calls };
}

export function agentTask({ name, command }: Agent, args: readonly string[]): Task {
  const argv = ['/bin/sh', '-c', `${command} "$@"`, name, ...args];
  return adHocTask(`agent ${name}`, { argv, display: quoteAll([name, ...args]) });
}
