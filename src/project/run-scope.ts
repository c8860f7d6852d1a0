import type { Grant } from '../model/grants.js';
import type { Project } from '../model/project.js';
import { calledTasks } from '../model/task-calls.js';
import type { Task } from '../model/task.js';
import { lazily } from '../system/promises.js';
import { installsItself } from './detection/own-install.js';

/** What a task's environment takes from the run that it is part of. */
export interface RunScope {
  /** The commands of all the run's tasks. */
  text(): string;
  /** The languages whose install one of those commands runs. */
  ownInstalls(): ReadonlySet<string>;
  /** Whether the user allows a grant that the sandbox can also do without. */
  allows(grant: Grant): boolean;
}

export function scopeOf(project: Project, tasks: readonly Task[], allows: RunScope['allows'] = () => true): RunScope {
  const text = lazily(() => tasks.map((task) => commandsOf(project, task)).join('\n'));
  return { text, ownInstalls: lazily(() => installsItself(text())), allows };
}

/** A task's command, with those of the tasks that it calls and of the package.json script that it stands for. */
export function commandsOf(project: Project, task: Task): string {
  return [task, ...calledTasks(project.tasks, task)]
    .flatMap(({ summary, script }) => [summary, ...(script === undefined ? [] : [script])])
    .join('\n');
}
