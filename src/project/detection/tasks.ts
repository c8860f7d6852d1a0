// The tasks that one folder has without a task file of runner's.

import { join } from 'node:path';
import type { Folder } from '../../ecosystems/folder.js';
import { TASK_SOURCES } from '../../ecosystems/task-sources/index.js';
import type { SourceTask, TaskSource } from '../../ecosystems/task-sources/source.js';
import { shellTask } from '../../formats/fledge/task.js';
import { DETECTED_PREFIX, type Task } from '../../model/task.js';
import { RunnerError } from '../../system/errors.js';
import { kindsIn } from './kinds.js';

export interface FoundTask extends SourceTask {
  /** Unset for the task of a kind of project. */
  readonly source?: TaskSource;
}

/** Is told of a file that cannot be read, whose tasks are then left out. */
export type OnFault = (fault: RunnerError) => void;

export function unlessFaulty<T>(read: () => T[], onFault: OnFault): T[] {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof RunnerError)) throw error;
    onFault(error);
    return [];
  }
}

export function sourcesIn(folder: Folder): { source: TaskSource; file: string }[] {
  return TASK_SOURCES.flatMap((source) => {
    const file = folder.first(...source.files);
    return file === undefined ? [] : { source, file };
  });
}

/** The tasks of each source in turn, under the names that it gives them. */
function sourceTasks(folder: Folder, onFault: OnFault): (SourceTask & { source: TaskSource })[] {
  return sourcesIn(folder).flatMap(({ source, file }) => {
    // A name that starts with a dash would be a flag, and one that starts with // is a comment by custom.
    const named = unlessFaulty(() => source.tasks(folder, file), onFault).filter(({ name }) => /^[^\s/-]/.test(name));
    // A recipe may be written once for each system.
    const distinct = new Map(named.toReversed().map((task) => [task.name, { ...task, source }]));
    return [...distinct.values()];
  });
}

/** Whether a source makes the folder a project. A mise.toml that only names tools does not, and a broken file does. */
export function hasSourceTasks(folder: Folder): boolean {
  const faults: RunnerError[] = [];
  return sourceTasks(folder, (fault) => faults.push(fault)).length + faults.length > 0;
}

/**
 * The tasks of the folder's kinds. If two have a task of the same name, the first kind's wins. A guess that cannot work
 * leaves its name to the next that has it.
 */
export function kindTasks(folder: Folder, onFault: OnFault): FoundTask[] {
  const ruledOut = unlessFaulty(
    () => sourcesIn(folder).flatMap(({ source }) => source.rulesOut?.(folder) ?? []),
    onFault,
  );
  const [tasks, vacant] = [new Map<string, FoundTask>(), new Set<string>()];
  for (const { kind, marker: file } of kindsIn(folder)) {
    for (const [name, command] of Object.entries(kind.tasks(folder))) {
      if (ruledOut.includes(`${kind.name}:${name}`)) vacant.add(name);
      else if (!tasks.has(name)) tasks.set(name, { name, command, file, script: kind.scriptOf?.(folder, name) });
    }
  }
  for (const task of vacant.size > 0 ? sourceTasks(folder, onFault) : [])
    if (vacant.has(task.name) && !tasks.has(task.name)) tasks.set(task.name, task);
  return [...tasks.values()];
}

/** All of a folder's tasks. Where a name is taken, a kind's task is left out, and a source's becomes `SOURCE:NAME`. */
export function tasksIn(folder: Folder, isTaken: (name: string) => boolean, onFault: OnFault): FoundTask[] {
  const ofKinds = unlessFaulty(() => kindTasks(folder, onFault), onFault);
  const tasks = new Map(ofKinds.filter(({ name }) => !isTaken(name)).map((task) => [task.name, task]));
  const isFree = (name: string): boolean => !tasks.has(name) && !isTaken(name);
  for (const task of sourceTasks(folder, onFault)) {
    if (ofKinds.some(({ command }) => command === task.command)) continue;
    const name = [task.name, `${task.source.name}:${task.name}`].find(isFree);
    if (name !== undefined) tasks.set(name, { ...task, name });
  }
  return [...tasks.values()];
}

/** A task of a project that has no task file. It has the id that `run --init` would give it. */
export function ownTask(found: FoundTask): Task {
  const task = detectedTask(found);
  return { ...task, id: `fledge:${found.name}`, detected: found.source && task.detected };
}

/** `path` leads from the project's root to the folder that lends the task. */
export function detectedTask({ command, description, script, source, ...found }: FoundTask, path?: string): Task {
  const [name, file] = [path ? `${path}/${found.name}` : found.name, join(path ?? '', found.file)];
  const origin = { label: file };
  const task = shellTask(name, command, file, origin);
  return {
    ...task,
    id: DETECTED_PREFIX + name,
    description,
    script,
    directory: path ? { value: path, origin } : undefined,
    detected: { file: found.file, program: source?.program },
    run({ named, trailing }, runtime) {
      const separator = trailing.length > 0 && source?.separator ? [source.separator] : [];
      return task.run({ named, trailing: [...separator, ...trailing] }, runtime);
    },
  };
}
