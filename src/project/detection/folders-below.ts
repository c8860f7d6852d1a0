import { basename, join, relative } from 'node:path';
import type { Folder } from '../../ecosystems/folder.js';
import { LANGUAGES, OWN_FOLDERS } from '../../ecosystems/index.js';
import { workspaceMembers } from '../../ecosystems/workspaces.js';
import { entriesIn } from '../../system/files.js';
import { loadIgnore } from '../../system/libraries.js';
import { isProjectRoot } from './kinds.js';
import { unlessFaulty, type OnFault } from './tasks.js';

/** Folders of other people's code, which a project may have committed. */
const INSTALLED = new Set([...OWN_FOLDERS, 'vendor', 'third_party', 'bower_components', 'venv']);

/**
 * The folders that may hold a project of the root's: those one or two down, and the packages of its workspaces. Each is
 * a path from the root. What is in them is not looked at yet.
 */
export function foldersBelow(root: Folder, onFault: OnFault): string[] {
  const near = subfoldersOf(root).flatMap((folder) => [folder, ...subfoldersOf(folder)]);
  const members = LANGUAGES.flatMap(({ workspace }) =>
    unlessFaulty(() => workspaceMembers(root, workspace.members, workspace.manifest).slice(1), onFault),
  );
  return [...new Set([...near, ...members].map(({ path }) => relative(root.path, path)))];
}

/** Leaves out links, what is hidden, installed or ignored, and what belongs to another repository or another user. */
function subfoldersOf(parent: Folder): Folder[] {
  const folders = entriesIn(parent.path)
    .filter((entry) => entry.isDirectory() && !entry.name.startsWith('.') && !INSTALLED.has(entry.name))
    .map(({ name }) => parent.at(name))
    .filter((folder) => folder.upwards().length > 1 && !folder.has('pyvenv.cfg'));
  const ignoring = folders.length > 0 ? parent.upwards().filter((folder) => folder.has('.gitignore')) : [];
  const rules = ignoring.map((folder) => ({
    path: relative(folder.path, parent.path),
    patterns: loadIgnore()({ ignorecase: false }).add(Buffer.from(folder.rawText('.gitignore'), 'latin1').toString()),
  }));
  // The nearest file that says anything of a folder decides.
  return folders.filter((folder) => {
    const verdicts = rules.map(({ path, patterns }) => patterns.test(`${join(path, basename(folder.path))}/`));
    return !verdicts.find(({ ignored, unignored }) => ignored || unignored)?.ignored;
  });
}

/** The projects below a folder that a text names, as a recipe does with `cd frontend`. */
export function projectsNamedIn(folder: Folder, text: string): Folder[] {
  const words = new Set(text.split(/[^\w.-]+/));
  // A broken manifest is reported by the detection that reads it.
  return foldersBelow(folder, () => undefined)
    .filter((path) => path.split('/').every((name) => words.has(name)))
    .map((path) => folder.at(path))
    .filter((each) => isProjectRoot(each));
}
