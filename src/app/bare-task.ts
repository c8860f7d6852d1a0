// The errors of `runner NAME`, where the name may have been meant as a command's or as a task's.
import type { Project } from '../model/project.js';
import { loadProject } from '../project/load.js';
import { RunnerError, UsageError, type Diagnostic } from '../system/errors.js';
import { quote } from '../system/shell-quoting.js';
import { suggest } from '../system/suggest.js';

/** The project that `load` reads, if it has the task. Otherwise the name is an unknown command, whatever the files' format. */
export function projectWithTask(name: string, commands: readonly string[], load: () => Project): Project {
  const unknownCommand = (why: string, { location, hint }: Omit<Diagnostic, 'message'>): UsageError => {
    const ofCommands = suggest(name, commands) ?? '`runner --help` lists the commands.';
    return new UsageError(`there is no command named \`${name}\`, ${why}`, {
      location,
      hint: hint ? `${ofCommands}\n${hint}` : ofCommands,
    });
  };

  let project: Project;
  try {
    project = load();
  } catch (error) {
    if (!(error instanceof RunnerError)) throw error;
    throw unknownCommand(`and the tasks cannot be read: ${error.message}`, error);
  }
  if (project.tasks.lookUp(name)) return project;
  const noTasks = project.noTasks();
  if (noTasks) throw unknownCommand(`and no task: ${noTasks.message}`, noTasks);
  throw unknownCommand('and no such task', project.tasks.explainUnknown(name, 'the task '));
}

/** For a command that was used wrongly: how to run the project's task of the same name, if there is one. */
export function hiddenTaskHint(name: string): string | undefined {
  try {
    const task = loadProject(process.cwd()).tasks.lookUp(name);
    return task && `To run the project's task of that name, use \`runner run ${quote(name)}\`.`;
  } catch {
    return undefined;
  }
}
