import { join } from 'node:path';
import { parseMinimal } from '../formats/minimal/parse.js';
import type { Settings } from '../model/environment.js';
import type { Project } from '../model/project.js';
import type { SourceFile } from '../model/source.js';
import { readSourceFile } from './decode.js';
import { discover } from './discover.js';
import { parseRunnerToml } from './runner-toml.js';

export function loadProject(start: string): Project {
  const found = discover(start);
  const read = (name: string): SourceFile => readSourceFile(join(found.root, name), name);

  const minimal = found.minimal === undefined ? undefined : parseMinimal(read(found.minimal));
  const tasks = new Map(minimal?.tasks.map((task) => [task.name, task]));
  const own = found.settings === undefined ? undefined : parseRunnerToml(read(found.settings), new Set(tasks.keys()));

  const profiles = new Map<string, Settings[]>();
  for (const [name, settings] of [...(minimal?.profiles ?? []), ...(own?.profiles ?? [])]) {
    profiles.set(name, [...(profiles.get(name) ?? []), settings]);
  }

  return {
    root: found.root,
    files: [found.minimal, found.settings].filter((name) => name !== undefined),
    tasks,
    defaults: own?.defaults ?? {},
    taskFileDefaults: minimal?.defaults,
    profiles,
    overrides: own?.overrides ?? new Map(),
    warnings: [...(minimal?.warnings ?? []), ...(own?.warnings ?? [])],
  };
}
