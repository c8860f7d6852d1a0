// No mask covers what git keeps of a hidden file, so the user hears of it before the run.
import { lstatSync, readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { GitError } from '../../git/git.js';
import { History, type Version } from '../../git/history.js';
import { objectStoresOf, type ObjectStore } from '../../git/repository.js';
import { HideRules } from '../../model/hide.js';
import type { Caller } from '../../system/caller.js';
import type { Diagnostic } from '../../system/errors.js';
import { listOf } from '../../system/lists.js';
import { isWithin } from '../../system/paths.js';
import type { HiddenFiles } from '../../git/hidden-files.js';

/** Bounds on the hidden files that are looked for by their contents, which a run has to read. */
const MAX_COMPARED_FILES = 200;
const MAX_COMPARED_BYTES = 256 * 1024;

/** A glob that git reads just as runner does. */
const PLAIN_GLOB = /^(\*\*\/)?([\w.@ -]|\*(?!\*)|\/(?![./]?\/))+$/;

const ISOLATE = 'run with --isolated, which has no .git';

/** Warns of the hidden files that a task could get from git. `isMounted` says that its git works on the host's files. */
export function historyWarnings(caller: Caller, hidden: HiddenFiles, isMounted: boolean): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  const [named, copied] = [new Set<string>(), new Set<string>()];
  const rules = new HideRules(hidden.globsFrom(hidden.top));
  // A submodule that is checked out is found twice.
  const stores = new Map(hidden.repositories.flatMap(objectStoresOf).map((store) => [store.workTree, store]));
  for (const store of stores.values()) {
    try {
      const found = search(new History(caller, store), store, hidden, rules);
      for (const path of found.named) named.add(path);
      for (const path of found.copied) copied.add(path);
    } catch (error) {
      if (!(error instanceof GitError)) throw error;
      warnings.push({
        message: `cannot tell whether a task could read hidden files from ${store.gitDir}: ${error.message}`,
        hint: `See that \`git log --all --reflog\` works there; or ${ISOLATE}.`,
      });
    }
  }

  const tracked = new Set(
    [...hidden.tracked].map((path) => relative(hidden.top, path)).filter((path) => named.has(path)),
  );
  const former = [...new Set([...named, ...copied])].filter((path) => !tracked.has(path));
  if (tracked.size > 0)
    warnings.push({
      message: `git tracks these hidden files, so a task that has git can read them from its history: ${listOf([...tracked])}`,
      hint: `Remove them from the history and change the secrets that they held; or ${ISOLATE}.`,
    });
  if (former.length > 0)
    warnings.push({
      message: `a task that has git can read these hidden files from its history, a stash or the index: ${listOf(former)}`,
      hint:
        `Change the secrets that they held; or ${ISOLATE}. To have git forget them, drop the stashes and rewrite the ` +
        'commits that have them, then run `git reflog expire --expire-unreachable=now --all && git gc --prune=now`.',
    });
  if (isMounted && named.size > 0)
    warnings.push({
      message: `git cannot write a hidden file in a mounted project, so \`git switch\`, \`git stash\` and the like stop part-way if they have to change ${listOf([...named])}`,
      hint: 'Run those commands on the host; or run with --review, where they work on a copy.',
    });
  return warnings;
}

/** The hidden paths, from the top, that git has under their own names, and those whose contents it has under any. */
function search(
  history: History,
  { workTree }: ObjectStore,
  hidden: HiddenFiles,
  rules: HideRules,
): { named: string[]; copied: string[] } {
  const prefix = relative(hidden.top, workTree);
  const isWhollyHidden = rules.hides(prefix);
  if (prefix !== '' && !isWhollyHidden && !rules.mayHideBelow(prefix)) return { named: [], copied: [] };
  const pathspecs = isWhollyHidden ? [] : pathspecsFor(rules.globs, prefix === '');
  const byName = [...history.staged(pathspecs), ...history.committed(pathspecs)]
    .map(({ path, id }) => ({ path: join(prefix, path), id }))
    .filter(({ path }) => rules.hides(path));

  const byContents = hidden
    .paths()
    .filter((path) => isWithin(workTree, path))
    .slice(0, MAX_COMPARED_FILES)
    .flatMap((path): Version | [] => {
      const contents = smallContentsOf(path);
      return contents ? { path: relative(hidden.top, path), id: history.idOf(contents) } : [];
    });
  const readable = new Set(history.readable([...byName, ...byContents]));
  const named = byName.filter((version) => readable.has(version)).map(({ path }) => path);
  const copies = byContents.filter((version) => readable.has(version) && !named.includes(version.path));
  // A `.env` that is still a copy of `.env.example` has nothing that the task is not shown anyway.
  const staged = copies.length > 0 ? history.staged() : [];
  const isShown = ({ id }: Version): boolean =>
    staged.some((file) => file.id === id && !rules.hides(join(prefix, file.path)));
  return { named, copied: copies.filter((copy) => !isShown(copy)).map(({ path }) => path) };
}

/** Pathspecs that match at least what the globs do. None, which stands for everything, if git might read one otherwise. */
function pathspecsFor(globs: readonly string[], isAtTop: boolean): string[] {
  const hiding = globs.filter((glob) => !glob.startsWith('!')).map((glob) => glob.replace(/(\/\*\*)?\/?$/, ''));
  if (!hiding.every((glob) => PLAIN_GLOB.test(glob) && !glob.startsWith('../'))) return [];
  return hiding
    .map((glob) => (isAtTop ? glob : `**/${basename(glob)}`))
    .flatMap((glob) => [`:(glob)${glob}`, `:(glob)${glob}/**`]);
}

function smallContentsOf(path: string): Buffer | undefined {
  try {
    const found = lstatSync(path);
    return found.isFile() && found.size <= MAX_COMPARED_BYTES ? readFileSync(path) : undefined;
  } catch {
    // What the user cannot read, their git has not stored.
    return undefined;
  }
}
