import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { ContainerFile } from '../../model/container-shell.js';
import { isWithin } from '../../system/paths.js';
import type { HiddenFiles } from '../../git/hidden-files.js';

const ATTRIBUTES_FILE = '/etc/runner-gitattributes';

/** Gives git the index's version of a file that is only blank lines. Git quotes the path that it puts for %f. */
const CLEAN_FILTER = 'if grep -q . -- %f; then cat; else git cat-file blob :0:%f || cat; fi';

export interface HiddenGitSettings {
  /** Lines for the sandbox's git settings, and for its ignore file. */
  readonly settings: string;
  readonly ignore: string;
  readonly files: readonly ContainerFile[];
}

/** Keeps `git add -A` in a sandbox from committing blanks: tracked ones keep their contents, and the others are ignored. */
export function gitSettingsFor(hidden: HiddenFiles): HiddenGitSettings {
  function patternOf(path: string): string {
    let repository = dirname(path);
    while (repository !== hidden.top && !existsSync(join(repository, '.git'))) repository = dirname(repository);
    return `/${relative(repository, path)
      .replace(/[\\*?[ ]/g, '\\$&')
      .replaceAll('\n', '?')}`;
  }
  const untracked = [...hidden.entries.keys()].filter(
    (path) => isWithin(hidden.top, path) && !hidden.tracked.has(path),
  );
  const attributes = [...hidden.tracked]
    .map((path) => `${JSON.stringify(patternOf(path))} filter=runner-hidden\n`)
    .join('');
  return {
    settings:
      attributes &&
      `[core]\n\tattributesFile = ${ATTRIBUTES_FILE}\n[filter "runner-hidden"]\n\tclean = "${CLEAN_FILTER}"\n`,
    ignore: untracked.map((path) => `\n${patternOf(path)}`).join(''),
    files: attributes ? [{ path: ATTRIBUTES_FILE, content: attributes }] : [],
  };
}
