// Reads a project's Compose files as one task may see them. `backing.ts` judges what they say, and `../service-choice.ts`
// picks the services of a task.
import { dirname, join, relative, resolve } from 'node:path';
import { findComposeFiles, looksLikeComposeFile } from '../../formats/compose/files.js';
import type { ComposeInputs } from '../../formats/compose/model.js';
import { readCompose } from '../../formats/compose/read.js';
import { HiddenFiles } from '../../git/hidden-files.js';
import { HideRules } from '../../model/hide.js';
import type { ComposeDetails } from '../../model/service.js';
import type { Caller } from '../../system/caller.js';
import { UsageError } from '../../system/errors.js';
import { isFile, namesIn, realPathOf } from '../../system/files.js';
import { isWithin } from '../../system/paths.js';
import { lazily } from '../../system/promises.js';
import { readSourceFile } from '../source-file.js';
import { backingServices, type BackingServices } from './backing.js';

export interface ComposeRequest {
  readonly root: string;
  /** Where the search for the default file starts. */
  readonly start: string;
  readonly sight: ComposeDetails['sight'];
  /** From the `compose` setting. */
  readonly files?: readonly string[];
  /** The caller's variables that the files are not to see. */
  readonly withheld: readonly string[];
}

export interface ComposeFiles extends BackingServices {
  readonly folder: string;
  /** The real paths that were read, or that services get copies of. */
  readonly paths: readonly string[];
}

/** Undefined if the project has no Compose file. Throws for one that cannot be read. */
export function readComposeFiles(
  { root, start, sight, files, withheld }: ComposeRequest,
  caller: Caller,
): ComposeFiles | undefined {
  const hidden = lazily(() => new HiddenFiles(caller, sight.top, new HideRules(sight.hide)));
  const paths: string[] = [];
  function refusalOf(path: string): string | undefined {
    if (!isWithin(realPathOf(sight.top), realPathOf(path))) return 'lies outside the project';
    return hidden().hides(path) ? 'is hidden from the task' : undefined;
  }
  const given = Object.entries(caller.variables).filter(([name]) => !withheld.includes(name));
  const inputs: ComposeInputs = {
    start,
    top: sight.top,
    files: files?.map((path) => resolve(root, path)),
    home: caller.home,
    callerVariables: Object.fromEntries(given),
    exists: isFile,
    read(path) {
      const name = isWithin(sight.top, path) ? relative(root, path) : path;
      if (!isFile(path)) return undefined;
      const refusal = refusalOf(path);
      if (refusal) throw new UsageError(`${name} ${refusal}, so no service gets it`);
      paths.push(realPathOf(path));
      return readSourceFile(path, name);
    },
  };

  const [first] = findComposeFiles(inputs);
  if (first === undefined) return undefined;
  // Files write `${PWD}` for their own folder, as that is where Compose is run.
  const folder = dirname(first);
  const project = readCompose({ ...inputs, callerVariables: { ...inputs.callerVariables, PWD: folder } });
  const found = project && backingServices(project, { root, folder, sight, refusalOf });
  const copied = [...(found?.services.values() ?? [])].flatMap(({ compose }) => compose?.files ?? []);
  return (
    found && { ...found, folder, paths: [...paths, ...copied.flatMap((file) => ('source' in file ? file.source : []))] }
  );
}

/** The files that look like Compose's, in the folders where projects keep them. */
export function otherComposeFiles(root: string): string[] {
  return ['.', 'docker', '.docker'].flatMap((folder) =>
    namesIn(join(root, folder))
      .filter(looksLikeComposeFile)
      .map((name) => join(folder, name)),
  );
}
