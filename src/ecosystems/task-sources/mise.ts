import { quote } from '../../system/shell-quoting.js';
import { tableOf, textOf, valueAt } from '../folder.js';
import type { TaskSource } from './source.js';

export const MISE_FILES = [
  'mise.toml',
  '.mise.toml',
  'mise/config.toml',
  '.mise/config.toml',
  '.config/mise.toml',
  '.config/mise/config.toml',
];

export const mise: TaskSource = {
  name: 'mise',
  files: MISE_FILES,
  // A script in a folder of tasks can take the place of a task of the same name.
  otherFiles: ['mise.*.toml', '.mise.*.toml', '*mise-tasks/*', '*mise/tasks/*'],
  // Without it, mise takes `--help` and `:::` for its own.
  separator: '--',
  program: {
    package: 'conda:mise',
    runsAnyProgram: true,
    // The image has the tools that the file names, and the sandbox is what makes the file safe to trust.
    variables: {
      MISE_AUTO_INSTALL: 'false',
      MISE_TASK_RUN_AUTO_INSTALL: 'false',
      MISE_OFFLINE: 'true',
      MISE_TRUSTED_CONFIG_PATHS: '/',
    },
  },
  tasks: (folder) =>
    MISE_FILES.filter((file) => folder.has(file)).flatMap((file) =>
      Object.entries(tableOf(folder.toml(file), 'tasks'))
        .filter(([, value]) => valueAt(value, 'hide') !== true)
        .map(([name, value]) => {
          const commands = [valueAt(value, 'run') ?? value].flat().flatMap((each) => textOf(each) ?? []);
          const directory = textOf(value, 'dir');
          const script = [...(directory ? [`cd ${directory}`] : []), ...commands].join('\n');
          return { name, command: `mise run ${quote(name)}`, file, description: textOf(value, 'description'), script };
        }),
    ),
};
