import { shellTask } from '../formats/fledge/task.js';
import type { Settings } from '../model/environment.js';
import type { Task } from '../model/task.js';
import { nodePackages, nodeTasks, readNodeProject } from './node-project.js';
import { detectKind } from './project-kinds.js';

/** The tasks of a project that has no task file. */
export function detectTasks(root: string): Task[] {
  const { kind, marker = '' } = detectKind(root);
  const commands = kind.name === 'node' ? nodeTasks(readNodeProject(root), false) : kind.tasks;
  return Object.entries(commands).map(([name, command]) => shellTask(name, command, marker, { label: marker }));
}

/** Gives the sandbox of a task that names neither packages nor an image. */
export function stackDetector(root: string): (task: Task) => Settings {
  let found: (ReturnType<typeof detectKind> & { packages: readonly string[] }) | undefined;
  function detect(): NonNullable<typeof found> {
    const { kind, marker } = detectKind(root);
    return { kind, marker, packages: kind.name === 'node' ? nodePackages(root) : kind.packages };
  }
  return ({ summary }) => {
    const { kind, marker, packages } = (found ??= detect());
    const origin = { label: marker === undefined ? 'the default' : `detected from ${marker}` };
    const mentioned = (kind.tools ?? []).filter((tool) => summary.split(/[^\w-]/).includes(tool));
    return {
      packages: [...packages, ...mentioned].map((value) => ({ value, origin })),
      stateKey: { value: 'default', origin: { label: 'the default' } },
    };
  };
}
