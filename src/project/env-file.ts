import { relative } from 'node:path';
import { MAX_CHARACTERS, parseDotenv, type DotenvEntry } from '../formats/common/dotenv.js';
import { interpolate } from '../formats/common/interpolation.js';
import { HiddenFiles } from '../git/hidden-files.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import type { Project } from '../model/project.js';
import type { Sourced } from '../model/source.js';
import type { EnvFile } from '../model/variables.js';
import type { MergeContext } from '../settings/descriptor.js';
import type { Caller } from '../system/caller.js';
import { UsageError } from '../system/errors.js';
import { isFile, realPathOf, statsOf } from '../system/files.js';
import { isWithin, resolvePath } from '../system/paths.js';
import { lazily } from '../system/promises.js';
import { readSourceFile } from './source-file.js';

/** Each search walks the project, and most of its tasks hide the same. */
const searches = new WeakMap<Project, Map<string, HiddenFiles>>();

export function envFileAt(project: Project, caller: Caller, written: Sourced<string>, context: MergeContext): EnvFile {
  const { root, top } = context;
  const path = resolvePath(written.value, root, caller.home);
  const source = realPathOf(path);
  const name = isWithin(top, path) ? relative(root, path) : path;

  function refuse(problem: string): never {
    throw new UsageError(`the env file ${name} ${problem}`, { location: written.origin.locate?.() });
  }

  const entries = lazily(() => {
    if (!isFile(source)) refuse(statsOf(source) ? 'is not a regular file' : 'does not exist');
    // What was approved is the real path, and a sandbox may since have put a link there.
    if (realPathOf(source) !== source) refuse('has become a link');
    return parseDotenv(readSourceFile(source, name));
  });
  return {
    path,
    source,
    isPrivate: !isWithin(realPathOf(top), source) || isHidden(project, caller, path, context),
    read: (declared, earlier) => valuesOf(entries(), declared, earlier),
  };
}

function isHidden(project: Project, caller: Caller, path: string, { root, top, merged }: MergeContext): boolean {
  const globs = hideGlobs([{ hide: merged('hide'), root, top }]);
  const key = [top, ...globs].join('\0');
  const known = searches.get(project) ?? new Map<string, HiddenFiles>();
  const hidden = known.get(key) ?? new HiddenFiles(caller, top, new HideRules(globs));
  searches.set(project, known.set(key, hidden));
  return hidden.hides(path);
}

/** The caller's variables are out of reach, but for those that the task inherits, which are grants. */
function valuesOf(
  entries: readonly DotenvEntry[],
  ...[declared, earlier]: Parameters<EnvFile['read']>
): Map<string, string> {
  const values = new Map<string, string>();
  const valueOf = (name: string): string | undefined => declared.get(name) ?? values.get(name) ?? earlier.get(name);
  let size = 0;
  for (const { name, template, uncommented = template, location } of entries) {
    const fail = (problem: string, hint?: string): never => {
      throw new UsageError(`${name} ${problem}`, { location, hint });
    };
    // It is not named, as it is often a part of a password with a dollar sign.
    const unset = (): never =>
      fail(
        'uses a variable that neither an earlier line nor `env_vars` sets',
        'For one of yours, add it to `env_vars` with `inherit = true`. For a dollar sign, put the value in single quotes.',
      );
    const text =
      uncommented === undefined ? (valueOf(name) ?? unset()) : interpolate(uncommented, { valueOf, unset, fail });
    if (text.includes('\0')) fail('has a NUL character');
    size += text.length;
    if (size > MAX_CHARACTERS) fail(`takes the file past ${MAX_CHARACTERS} characters`);
    values.set(name, text);
  }
  return values;
}
