import { shellTask } from '../formats/fledge/task.js';
import type { Settings } from '../model/environment.js';
import type { Task } from '../model/task.js';
import { nodeTasks, readNodeProject } from './node-project.js';
import { detectKind } from './project-kinds.js';

/** The tasks of a project that has no task file. */
export function detectTasks(root: string): Task[] {
  const { kind, marker = '' } = detectKind(root);
  const commands = kind.name === 'node' ? nodeTasks(readNodeProject(root), false) : kind.tasks;
  return Object.entries(commands).map(([name, command]) => shellTask(name, command, marker, { label: marker }));
}

/** The sandbox of a task that names neither packages nor an image. */
export function detectStack(root: string): Settings {
  const { kind, marker } = detectKind(root);
  const origin = { label: marker === undefined ? 'the default' : `detected from ${marker}` };
  return {
    packages: kind.packages.map((value) => ({ value, origin })),
    stateKey: { value: 'default', origin: { label: 'the default' } },
  };
}
