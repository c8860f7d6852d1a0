import { dirname, join } from 'node:path';
import { FLEDGE_FILE, FORMATS, IMPORTS_FOLDER, SETTINGS_FILE, type FormatName } from '../formats/index.js';
import { UsageError } from '../system/errors.js';
import { isFile, namesIn } from '../system/files.js';
import { DiskFolder } from './detection/folder.js';
import { isProjectRoot } from './detection/kinds.js';
import { hasSourceTasks } from './detection/tasks.js';

export { FLEDGE_FILE, IMPORTS_FOLDER, SETTINGS_FILE };

/** The project's files, relative to its root: the task file of each format that it has, and runner.toml. */
export interface ProjectFiles extends Readonly<Partial<Record<FormatName, string>>> {
  readonly root: string;
  readonly settings?: string;
}

/**
 * The nearest directory, going up, that holds a task file or runner.toml. With none, the nearest that
 * detection recognises; or else `start`.
 */
export function discover(start: string): ProjectFiles {
  for (let root = start; ; root = dirname(root)) {
    const present = (...names: string[]): string[] => names.filter((name) => isFile(join(root, name)));
    const taskFiles = FORMATS.flatMap(({ name, files, ifSeveral }) => {
      const [file, second] = present(...files);
      if (second && ifSeveral === 'error')
        throw new UsageError(`${root} has both ${file} and ${second}`, { hint: 'Keep one of the two.' });
      return file ? [[name, file] as const] : [];
    });
    const [settings] = present(SETTINGS_FILE);
    if (taskFiles.length > 0 || settings) return { root, ...Object.fromEntries(taskFiles), settings };
    if (root === dirname(root)) return { root: detectedRoot(start) };
  }
}

/** The markers that detection has always known come first, so that a folder keeps the root that it had. */
function detectedRoot(start: string): string {
  const folders = new DiskFolder(start).upwards();
  const root =
    folders.find((folder) => isProjectRoot(folder, 1)) ??
    folders.find((folder) => isProjectRoot(folder) || hasSourceTasks(folder));
  return root?.path ?? start;
}

export function importedFiles(root: string, folder = IMPORTS_FOLDER): string[] {
  return namesIn(join(root, folder))
    .map((name) => `${folder}/${name}`)
    .filter((name) => name.endsWith('.toml') && isFile(join(root, name)));
}

/** Lanes live in fledge.toml, so the commands that work on them need one. */
export function requireFledgeRoot(start: string): string {
  const { root, fledge } = discover(start);
  if (fledge) return root;
  throw new UsageError(`there is no ${FLEDGE_FILE} in ${root}`, { hint: 'Write one with `runner run --init`.' });
}
