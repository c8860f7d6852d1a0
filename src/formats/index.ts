// The table of task formats. Finding a project, loading it and guarding its files all loop over it.

import type { TaskFile } from '../model/project.js';
import type { SourceFile } from '../model/source.js';
import { parseFledge } from './fledge/parse.js';
import { parseMinimal } from './minimal/parse.js';
import { parseTaskfile } from './tsk/parse.js';

export const FLEDGE_FILE = 'fledge.toml';
export const IMPORTS_FOLDER = '.fledge/lanes';
export const SETTINGS_FILE = 'runner.toml';

export interface TaskFormat<Name = FormatName> {
  readonly name: Name;
  /** The paths that the task file may have, from the project's root, with the usual one first. */
  readonly files: readonly [string, ...string[]];
  /** What happens if a project has more than one of `files`. */
  readonly ifSeveral: 'first' | 'error';
  /** The other files that can decide what a task runs. `*` stands for any part of one name. */
  readonly otherFiles: readonly string[];
  /** The folders on the way to those files that are read even if they are links. */
  readonly folders: readonly string[];
  /** `tomlFilesIn` reads the TOML files of one of `folders`. */
  parse(file: SourceFile, tomlFilesIn: (folder: string) => SourceFile[]): TaskFile;
}

const TABLE = [
  {
    name: 'minimal',
    files: ['minimal.toml', '.minimal/minimal.toml'],
    ifSeveral: 'error',
    otherFiles: ['profiles/*/profile.ncl', '.minimal/profiles/*/profile.ncl'],
    folders: ['.minimal'],
    parse: (file) => parseMinimal(file),
  },
  {
    name: 'fledge',
    files: [FLEDGE_FILE],
    ifSeveral: 'first',
    otherFiles: [`${IMPORTS_FOLDER}/*.toml`],
    folders: ['.fledge', IMPORTS_FOLDER],
    parse: (file, tomlFilesIn) => parseFledge(file, tomlFilesIn(IMPORTS_FOLDER)),
  },
  {
    name: 'taskfile',
    files: ['Taskfile.tsk', 'taskfile.tsk', '.tsk'],
    ifSeveral: 'first',
    otherFiles: ['*.tsk'],
    folders: [],
    parse: (file) => parseTaskfile(file),
  },
] as const satisfies readonly TaskFormat<string>[];

export type FormatName = (typeof TABLE)[number]['name'];

/** A project's task files are read in this order. */
export const FORMATS: readonly TaskFormat[] = TABLE;
