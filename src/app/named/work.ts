import { INTERACTIVE_SHELL } from '../../model/executor.js';
import { callsFor, type TaskCall } from '../../model/plan.js';
import { findTask, type Project } from '../../model/project.js';
import { bareName, type Task } from '../../model/task.js';
import type { PlanRequest } from '../../project/plan.js';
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
  { task: id, input, flags }: Pick<StartRequest, 'task' | 'input' | 'flags'>,
  isShell = true,
): SandboxWork {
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
