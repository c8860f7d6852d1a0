import { readProfiles, readSettingsTable } from '../formats/common/settings.js';
import { TomlDocument } from '../formats/common/toml-document.js';
import type { Settings } from '../model/environment.js';
import type { Diagnostic } from '../model/errors.js';
import type { SourceFile } from '../model/source.js';
import { suggest } from '../model/suggest.js';

export interface RunnerToml {
  readonly defaults: Settings;
  readonly profiles: ReadonlyMap<string, Settings>;
  readonly overrides: ReadonlyMap<string, Settings>;
  readonly warnings: readonly Diagnostic[];
}

export function parseRunnerToml(file: SourceFile, taskNames: ReadonlySet<string>): RunnerToml {
  const { root, warnings } = new TomlDocument(file);
  root.warnOfUnknownKeys(['defaults', 'profiles', 'tasks', 'services', 'packages']);
  const overrides = new Map<string, Settings>();
  for (const [name, table] of root.at('tasks').entries()) {
    overrides.set(name, readSettingsTable(table));
    if (taskNames.has(name)) continue;
    warnings.push({
      message: `\`${table.name}\` adds to a task that no task file defines`,
      location: table.locate(),
      hint: suggest(name, taskNames),
    });
  }
  return {
    defaults: readSettingsTable(root.at('defaults')),
    profiles: readProfiles(root.at('profiles')),
    overrides,
    warnings,
  };
}
