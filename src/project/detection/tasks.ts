import type { Folder } from '../../ecosystems/folder.js';
import { shellTask } from '../../formats/fledge/task.js';
import type { Task } from '../../model/task.js';
import { kindsIn } from './kinds.js';

/** The tasks of a project that has no task file. If two kinds have a task of the same name, the first kind's wins. */
export function detectTasks(root: Folder): Task[] {
  const tasks = new Map<string, Task>();
  for (const { kind, marker } of kindsIn(root)) {
    for (const [name, command] of Object.entries(kind.tasks(root))) {
      const script = kind.scriptOf?.(root, name);
      if (!tasks.has(name)) tasks.set(name, { ...shellTask(name, command, marker, { label: marker }), script });
    }
  }
  return [...tasks.values()];
}
