import type { Settings } from '../../model/environment.js';
import type { TaskFile } from '../../model/project.js';
import type { SourceFile } from '../../model/source.js';
import type { Task } from '../../model/task.js';
import { text } from '../common/schemas.js';
import { readProfiles, readSettings, readSettingsTable, SETTINGS_KEYS } from '../common/settings.js';
import { TomlDocument, type TomlNode } from '../common/toml-document.js';
import { ACTION_KEYS, readAction } from './actions.js';
import { readParameters } from './parameters.js';

/** Sections that belong to minimal's package system and sessions, and have no bearing on tasks here. */
const UNUSED_SECTIONS = ['upstream', 'base', 'session', 'sessions', 'outputs', 'stdlib', 'params', 'args', 'cache'];
const SECTIONS = ['tasks', 'defaults', 'default', 'profiles', 'stack', 'harness', ...UNUSED_SECTIONS];
const TASK_KEYS = [...ACTION_KEYS, 'description', 'args', ...SETTINGS_KEYS];

export function parseMinimal(file: SourceFile): TaskFile {
  const { root, warnings } = new TomlDocument(file);
  root.warnOfUnknownKeys(SECTIONS);
  const defaults = readSettingsTable(root.either('defaults', 'default'));
  const tasks = root
    .at('tasks')
    .entries()
    .map(([name, table]) => readTask(name, table, defaults));
  return { tasks, defaults, profiles: readProfiles(root.at('profiles')), warnings };
}

function readTask(name: string, table: TomlNode, defaults: Settings): Task {
  table.warnOfUnknownKeys(TASK_KEYS);
  const parameters = readParameters(table.at('args'));
  return {
    id: `minimal:${name}`,
    name,
    description: table.at('description').optional(text),
    file: table.document.file.name,
    origin: table.origin(),
    parameters,
    deps: [],
    conventions: { sandboxed: true, usesDetectedStack: false, announced: true },
    settings: readSettings(table),
    defaults,
    ...readAction(table, parameters),
  };
}
