import type { Settings } from './environment.js';
import { UsageError, type Diagnostic } from './errors.js';
import { suggest } from './suggest.js';
import type { Task } from './task.js';

export interface Project {
  readonly root: string;
  /** The files that were read, relative to the root. */
  readonly files: readonly string[];
  readonly tasks: ReadonlyMap<string, Task>;
  /** For every task. */
  readonly defaults: Settings;
  /** The task files' own defaults, which also shape `shell` and `exec`. */
  readonly taskFileDefaults?: Settings;
  /** Each profile's layers, weakest first. */
  readonly profiles: ReadonlyMap<string, readonly Settings[]>;
  /** What runner.toml adds to tasks, by name. */
  readonly overrides: ReadonlyMap<string, Settings>;
  readonly warnings: readonly Diagnostic[];
}

export function findTask(project: Project, name: string): Task {
  const task = project.tasks.get(name);
  if (task) return task;
  throw new UsageError(`there is no task named \`${name}\``, {
    hint: suggest(name, project.tasks.keys()) ?? `Tasks: ${[...project.tasks.keys()].sort().join(', ') || 'none'}`,
  });
}
