import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { ProjectReader } from '../ecosystems/ecosystem.js';
import { OWN_FOLDERS } from '../ecosystems/index.js';
import type { Environment } from '../model/environment.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import { workspaceOf } from '../model/workspace.js';
import type { Caller } from '../system/caller.js';
import { entriesIn, existingRealPath, isFile } from '../system/files.js';
import { isWithin } from '../system/paths.js';
import { lazily, remembered } from '../system/promises.js';
import { HiddenFiles } from '../git/hidden-files.js';
import { projectFiles } from './project-files.js';

export interface Reader extends ProjectReader {
  readonly hidden: HiddenFiles;
}

/** Each file is read once, so that a key is worked out from the very bytes that a step is given. */
export function projectReader(environment: Environment, caller: Caller): Reader {
  const { top, patches } = environment;
  const hidden = new HiddenFiles(caller, top, new HideRules(hideGlobs([environment])));
  const reachable = [existingRealPath(top) ?? top, ...patches.map(({ value }) => value.source)];
  const contents = new Map<string, Buffer | undefined>();

  function isVisible(path: string): boolean {
    const real = existingRealPath(path);
    return real !== undefined && reachable.some((folder) => isWithin(folder, real)) && !hidden.hides(path);
  }
  function contentOf(path: string): Buffer | undefined {
    try {
      return isFile(path) && isVisible(path) ? readFileSync(path) : undefined;
    } catch {
      // The manager says best what it lacks.
      return undefined;
    }
  }
  // An isolated run has only what git tracks, and nothing that a task has built in a local package.
  const tracked = lazily(() => projectFiles(caller, environment).tracked);
  const isGiven = (path: string): boolean => workspaceOf(environment).hasGit || tracked().has(relative(top, path));
  function filesIn(path: string): string[] {
    if (isFile(path)) return isGiven(path) ? [path] : [];
    const entries = isVisible(path)
      ? entriesIn(path).filter(({ name }) => !['.git', ...OWN_FOLDERS].includes(name))
      : [];
    return entries.flatMap((entry) =>
      entry.isDirectory() ? filesIn(join(path, entry.name)) : [join(path, entry.name)].filter(isGiven),
    );
  }
  const literals = [...environment.variables].flatMap(([name, { value }]) =>
    typeof value === 'string' ? [[name, value] as const] : [],
  );
  return {
    hidden,
    variables: Object.fromEntries(literals),
    read: (path) => remembered(contents, path, () => contentOf(path)),
    filesIn,
  };
}
