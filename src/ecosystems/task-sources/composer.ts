import { quote } from '../../system/shell-quoting.js';
import { tableOf, textOf } from '../folder.js';
import type { TaskSource } from './source.js';

/** The scripts that Composer runs by itself, around its own commands. */
const EVENT =
  /^(pre|post)-([\w-]+-cmd|autoload-dump|(root-)?package-\w+|operations-exec|file-download|command-run|pool-create)$/;

export const composer: TaskSource = {
  name: 'composer',
  files: ['composer.json'],
  otherFiles: [],
  jsonKey: 'scripts',
  // Without it, Composer takes options for its own.
  separator: '--',
  tasks: (folder, file) =>
    Object.entries(tableOf(folder.json(file), 'scripts'))
      .filter(([name]) => !EVENT.test(name))
      .map(([name, value]) => ({
        name,
        command: `composer run-script ${quote(name)}`,
        file,
        description: textOf(folder.json(file), 'scripts-descriptions', name),
        script: [value]
          .flat()
          .flatMap((each) => textOf(each) ?? [])
          .join('\n'),
      })),
};
