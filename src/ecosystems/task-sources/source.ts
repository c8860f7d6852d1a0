// The questions that a source of tasks answers: another program's task file, or a framework. runner reads only the
// names, and leaves running them to that program. `index.ts` lists the sources.

import { dirname, join } from 'node:path';
import type { TaskProgram } from '../../model/task.js';
import { UsageError } from '../../system/errors.js';
import type { Folder } from '../folder.js';

export interface SourceTask {
  readonly name: string;
  readonly command: string;
  readonly file: string;
  readonly description?: string;
  /** What the program will run, as far as the file tells. It is only searched, for programs and folders. */
  readonly script?: string;
}

export interface TaskSource {
  /** Goes in front of a name that is taken, as in `just:test`. */
  readonly name: string;
  /** The paths that its file may have, in the order in which the program looks. */
  readonly files: readonly string[];
  /** The other files that can decide what a task runs. `*` stands for any part of one name. */
  readonly otherFiles: readonly string[];
  /** The key of a JSON file that holds the tasks, if a change to the rest is no change to them. */
  readonly jsonKey?: string;
  /** `file` is the first of `files` that the folder has. */
  tasks(folder: Folder, file: string): SourceTask[];
  /** A task that runner guesses for a kind of project, as `KIND:TASK`, and that cannot work in this folder. */
  rulesOut?(folder: Folder): string | undefined;
  /** The word that has to come before the user's arguments. */
  readonly separator?: string;
  /** What a sandbox needs, unless the program comes with one of the project's toolchains. */
  readonly program?: TaskProgram;
}

/** Files that include each other more often than this do so in a circle, or to keep runner busy. */
const MAX_INCLUDES = 500;

/** A function that finds the first of some paths that `file` includes. One is made for each listing, as it keeps count. */
export function includeFinder(folder: Folder): (file: string, paths: readonly string[]) => string | undefined {
  let count = 0;
  return (file, paths) => {
    if (++count > MAX_INCLUDES)
      throw new UsageError(`${file} is included in a circle, or among more than ${MAX_INCLUDES} files`);
    return folder.first(...paths.map((path) => join(dirname(file), path)));
  };
}

/** A framework's tasks, which all go through one program. */
export function frameworkTasks(file: string, commands: Readonly<Record<string, string>>): SourceTask[] {
  return Object.entries(commands).map(([name, command]) => ({ name, command, file }));
}
