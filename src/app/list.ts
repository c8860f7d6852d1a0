import { requireTasks } from '../model/project.js';
import type { Task } from '../model/task.js';
import { runsInSandbox } from '../project/layering.js';
import { printJson } from '../report/json.js';
import { taskListJson, taskListText, type ListedTask } from '../report/tasks.js';
import { readProject, type Invocation, type ReportFlags } from './shared/invocation.js';

export function listTasks(flags: ReportFlags): void {
  printTaskList(readProject(flags));
}

export function printTaskList({ project, flags, emit }: Invocation): void {
  requireTasks(project);
  const { defaultTask } = project;
  const listed = (task: Task): ListedTask => ({
    task,
    sandbox: runsInSandbox(project, task),
    isDefault: task.id === defaultTask?.id && !defaultTask.warning,
  });
  const [own, detected] = [project.tasks.all().map(listed), project.tasks.detected().map(listed)];
  for (const diagnostic of project.tasks.further?.faults() ?? []) emit({ type: 'warning', diagnostic });
  const tasks = [...own, ...detected];
  if (flags.json) printJson(taskListJson(own, detected, project.autoDetected));
  else if (tasks.length === 0) process.stderr.write('runner: no tasks are defined\n');
  else process.stdout.write(taskListText(tasks));
}
