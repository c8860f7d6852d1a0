import { readProfiles, readSettingsTable } from '../formats/common/settings.js';
import { TomlDocument } from '../formats/common/toml-document.js';
import type { Settings } from '../model/environment.js';
import type { Diagnostic } from '../model/errors.js';
import type { SourceFile } from '../model/source.js';
import type { TaskIndex } from '../model/task-index.js';

export interface RunnerToml {
  readonly defaults: Settings;
  readonly profiles: ReadonlyMap<string, Settings>;
  readonly overrides: ReadonlyMap<string, Settings>;
  readonly warnings: readonly Diagnostic[];
}

export function parseRunnerToml(file: SourceFile, tasks: TaskIndex): RunnerToml {
  const { root, warnings } = new TomlDocument(file);
  root.warnOfUnknownKeys(['defaults', 'profiles', 'tasks', 'services', 'packages']);
  const overrides = new Map<string, Settings>();
  for (const [name, table] of root.at('tasks').entries()) {
    const settings = readSettingsTable(table);
    const task = tasks.lookUp(name, table.origin());
    if (!task) table.warn('adds to a task that no task file defines', tasks.suggest(name));
    else if (overrides.has(task.id)) table.fail('is the second table for its task', 'Merge the two.');
    else overrides.set(task.id, settings);
  }
  return {
    defaults: readSettingsTable(root.at('defaults')),
    profiles: readProfiles(root.at('profiles')),
    overrides,
    warnings,
  };
}
