import { quote } from '../../system/shell-quoting.js';
import { tableOf, textOf, textsOf, valueAt } from '../folder.js';
import { includeFinder, type SourceTask, type TaskSource } from './source.js';

const FILES = ['.yml', '.yaml', '.dist.yml', '.dist.yaml'].flatMap((end) => [`Taskfile${end}`, `taskfile${end}`]);

export const task: TaskSource = {
  name: 'task',
  files: FILES,
  otherFiles: ['*taskfile*.yml', '*taskfile*.yaml', '*taskfiles/*.yml', '*taskfiles/*.yaml'],
  // What follows becomes CLI_ARGS. Without it, each word would name another task.
  separator: '--',
  program: { package: 'conda:go-task', alias: 'task', runsAnyProgram: true },
  tasks(folder, first) {
    const findIncluded = includeFinder(folder);

    function tasksIn(file: string | undefined, prefix: string, excluded: readonly string[]): SourceTask[] {
      if (file === undefined) return [];
      const shown = (key: string): [string, unknown][] =>
        Object.entries(tableOf(folder.yaml(file), key)).filter(([, value]) => valueAt(value, 'internal') !== true);
      // A name with a wildcard is a pattern, and no task to offer.
      const own = shown('tasks').filter(([name]) => !name.includes('*') && !excluded.includes(name));
      return [
        ...own.map(([name, value]) => ({
          name: prefix + name,
          command: `task ${quote(prefix + name)}`,
          file,
          description: textOf(value, 'desc'),
          script: scriptOf(value),
        })),
        ...shown('includes').flatMap(([namespace, value]) => {
          const path = textOf(value) ?? textOf(value, 'taskfile');
          const found = path && findIncluded(file, [path, ...FILES.map((name) => `${path}/${name}`)]);
          const inner = valueAt(value, 'flatten') === true ? prefix : `${prefix}${namespace}:`;
          return tasksIn(found, inner, textsOf(value, 'excludes'));
        }),
      ];
    }
    return tasksIn(first, '', []);
  },
};

/** A task is a command, a list of them, or a table. */
function scriptOf(value: unknown): string {
  const commands = [valueAt(value, 'cmds') ?? value]
    .flat()
    .flatMap((each) => textOf(each) ?? textOf(each, 'cmd') ?? []);
  const directory = textOf(value, 'dir');
  return [...(directory ? [`cd ${directory}`] : []), ...commands].join('\n');
}
