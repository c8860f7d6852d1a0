import { UsageError } from '../../model/errors.js';
import type { Project } from '../../model/project.js';
import { runsInSandbox } from '../../project/layering.js';
import { printJson } from '../../report/json.js';
import { taskListJson, taskListText } from '../../report/tasks.js';

export function requireTaskFile(project: Project): void {
  if (project.files.length > 0) return;
  throw new UsageError(`there is no task file in ${project.root} or above it`, {
    hint: 'Create a minimal.toml, or run one command with `runner exec -- COMMAND`.',
  });
}

export function printTaskList(project: Project, json: boolean): void {
  requireTaskFile(project);
  const tasks = [...project.tasks.values()]
    .sort((one, other) => (one.name < other.name ? -1 : 1))
    .map((task) => ({ task, sandbox: runsInSandbox(project, task) }));
  if (json) printJson(taskListJson(tasks));
  else if (tasks.length === 0) process.stderr.write(`runner: no tasks are defined in ${project.files.join(', ')}\n`);
  else process.stdout.write(taskListText(tasks));
}
