import { quote } from '../../system/shell-quoting.js';
import { tableOf, textOf } from '../folder.js';
import type { TaskSource } from './source.js';

export const deno: TaskSource = {
  name: 'deno',
  files: ['deno.json', 'deno.jsonc'],
  otherFiles: [],
  jsonKey: 'tasks',
  tasks: (folder, file) =>
    Object.entries(tableOf(folder.jsonc(file), 'tasks')).map(([name, value]) => ({
      name,
      command: `deno task ${quote(name)}`,
      file,
      description: textOf(value, 'description'),
      script: textOf(value) ?? textOf(value, 'command'),
    })),
};
