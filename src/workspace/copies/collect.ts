import { createHash } from 'node:crypto';
import type { ChangeSet, FileChange, FileTime } from '../../model/changes.js';
import type { Emit } from '../../model/events.js';
import { HideRules } from '../../model/hide.js';
import type { Caller } from '../../system/caller.js';
import { SandboxError } from '../../system/errors.js';
import { listOf } from '../../system/lists.js';
import { isSafePath, isWithin } from '../../system/paths.js';
import { collectCommits } from '../commits/collect.js';
import { withParents } from '../entries.js';
import { additions } from '../host-files.js';
import type { Baseline, ChangeStore } from '../store.js';
import { unpackChanges } from '../unpack.js';
import type { CopyContainer } from './copy-container.js';

/** Returns a function that warns of a file whose name keeps it from being brought back. */
export function warnOfName(emit: Emit): (path: string) => void {
  return (path) =>
    emit({
      type: 'warning',
      diagnostic: {
        message: `${path} is not brought back: ${path.includes('\uFFFD') ? 'its name is not UTF-8' : 'git would take it for its own'}`,
      },
    });
}

const EMPTY_FILE = createHash('sha256').digest('hex');

export interface Collected {
  readonly set: ChangeSet;
  /** Whether some file could not be brought back. */
  readonly lacksFiles: boolean;
  /** The commits that could not be brought back, in words. */
  readonly lackedCommits: readonly string[];
}

/** Puts the files and commits that are new in a copy into the store, and reads them back. The set is not yet saved. */
export async function collect(
  { caller, emit }: { readonly caller: Caller; readonly emit: Emit },
  store: ChangeStore,
  copied: ChangeSet,
  baseline: Baseline,
  container: CopyContainer,
): Promise<Collected> {
  const warn = (message: string): void => emit({ type: 'warning', diagnostic: { message } });
  const fileFor = (name: string): string => store.file(copied.id, name);
  const [skipped, times]: [string[], FileTime[]] = [[], []];
  const found = await unpackChanges(await container.getChanges('fail'), {
    baseline,
    fileFor,
    skipped: (path) => skipped.push(path),
    onTime: (path, time) => times.push([path, time]),
    required: ['gone', 'changed.tar'],
  });
  skipped.forEach(warnOfName(emit));
  const rules = new HideRules(copied.hidden ?? []);
  const changes = withNewFolders(withoutHidden(found, rules, warn), baseline);
  const commits = await collectCommits(container, { caller, store, set: copied });
  commits.warnings.forEach(warn);

  const changed = new Set(changes.map(({ path }) => path));
  const restoredPaths = commits.paths.filter(
    (path) => isSafePath(path) && !changed.has(path) && !rules.hides(path) && baseline.get(path)?.type !== 'directory',
  );
  const present = restoredPaths.filter((path) => baseline.has(path));
  // Their bytes are needed once git has written the commit's version over the project's.
  if (present.length > 0)
    await unpackChanges(await container.getPaths(present), { baseline, fileFor, skipped: () => undefined });
  const restored = restoredPaths.map((path) => ({ path, before: baseline.get(path), after: baseline.get(path) }));
  const isTouched = ([path, time]: FileTime): boolean =>
    !rules.hides(path) && Math.abs(time - (baseline.get(path)?.time ?? time)) >= 1;
  // A name that git would take for its own is refused, and no loss.
  const names = [...skipped.filter((path) => path.includes('\uFFFD')), ...commits.leftBehind];
  const set: ChangeSet = {
    ...copied,
    status: 'pending',
    changes,
    restored,
    repositories: commits.repositories,
    times: times.filter((each) => changed.has(each[0]) || isTouched(each)),
    leftBehind: names.length > 0 ? { names, command: container.saveCommand } : undefined,
  };
  await store.flush(set);
  const damaged = await store.damagedParts(set);
  if (damaged.length > 0) throw new SandboxError(`what was stored cannot be read back: ${listOf(damaged)}`);
  return { set, lacksFiles: skipped.length > 0, lackedCommits: commits.leftBehind };
}

/** Leaves out, and names, the changes to hidden files. A blank that was moved would pass for the file itself. */
function withoutHidden(found: readonly FileChange[], rules: HideRules, warn: (message: string) => void): FileChange[] {
  const hidden = found.filter(({ path }) => rules.hides(path));
  const blanks = new Set(hidden.flatMap(({ before, after }) => (!after && before?.type === 'file' ? before.hash : [])));
  const movedBlanks = found.filter(
    ({ path, after }) =>
      !rules.hides(path) && after?.type === 'file' && after.hash !== EMPTY_FILE && blanks.has(after.hash),
  );
  const report = (changes: readonly FileChange[], what: string): void => {
    if (changes.length > 0) warn(`the task ${what}: ${listOf(changes.map(({ path }) => path))}`);
  };
  report(
    hidden.filter(({ before }) => !before),
    'made files that `hide` names, and these are not brought back',
  );
  report(
    hidden.filter(({ before }) => before),
    'changed, moved or removed hidden files, which stay as they are',
  );
  report(movedBlanks, 'moved the blanks that stand for hidden files, and these are not brought back');
  const keptFolders = found.filter(
    ({ path, after }) => !after && hidden.some((each) => each.before && isWithin(path, each.path)),
  );
  const dropped = new Set([...hidden, ...movedBlanks, ...keptFolders]);
  return found.filter((change) => !dropped.has(change));
}

/**
 * Adds missing parent folders. A task may have written deep in a folder that an install made, which is then new to the
 * project too.
 */
function withNewFolders(changes: readonly FileChange[], baseline: Baseline): FileChange[] {
  const present = new Map(changes.flatMap(({ path, after }) => (after ? [[path, after] as const] : [])));
  const folders = additions(withParents(present)).filter(({ path }) => !present.has(path) && !baseline.has(path));
  return [...changes, ...folders].sort((one, other) => (one.path < other.path ? -1 : 1));
}
