import { existsSync } from 'node:fs';
import { GitError } from '../git/git.js';
import type { ChangeSet, FileChange, RepositoryChange } from '../model/changes.js';
import type { Caller } from '../system/caller.js';
import { ExitStatus, messageOf, RunnerError } from '../system/errors.js';
import { indentedList } from '../system/lists.js';
import { withProjectLock } from '../system/project-writes.js';
import { CommitImport } from './commits/import.js';
import type { SortedChanges } from './commits/unmerged.js';
import { findConflicts } from './conflicts.js';
import { setFileTimes } from './file-times.js';
import type { ChangeStore } from './store.js';
import { writeChanges } from './write.js';

export interface Applied {
  /** What became of the commits, in words. */
  readonly landings: readonly string[];
  /** The shell commands that bring the rest of the work into the checkout. */
  readonly commands: readonly string[];
  /** The changes that were written. Those that only commits hold are not among them. */
  readonly written: readonly FileChange[];
  /** What still waits. It has nothing in it if all is applied. */
  readonly rest: ChangeSet;
}

/**
 * Applies a change set to the project, writing no file if any conflicts, and stores what is left of it. Each step can
 * be repeated, so an interrupted apply is finished by another. `unasked` is for a copy that nobody reviews: all of its
 * files are written, and commits that cannot simply follow on their branch go on waiting.
 *
 * Call as the set's owner: see `copies/owner.ts`.
 */
export function applyChangeSet(caller: Caller, store: ChangeStore, set: ChangeSet, unasked = false): Promise<Applied> {
  return withProjectLock(set.root, async () => {
    const { id, root } = set;
    await refuseUnusable(store, set);
    const imports = set.repositories.map((change) => new CommitImport(caller, set, change, store));
    const refused: string[] = [];
    const receive = (each: CommitImport): boolean => {
      try {
        each.receive();
        return true;
      } catch (error) {
        if (!(error instanceof GitError)) throw error;
        refused.push(`git refuses the commits of ${each.change.gitDir}: ${error.message}`);
        return false;
      }
    };
    // A repository that the task has made needs its folder first.
    const made = imports.filter(({ exists }) => !exists);
    const received = imports.filter((each) => !made.includes(each) && receive(each));
    refuseAlteredHiddenFiles(set, received);
    const { now, later } = await changesToWrite(set, received, unasked);

    store.save({ ...set, status: 'applying' });
    const waiting: RepositoryChange[] = [];
    try {
      writeChanges(root, now, (hash) => store.file(id, hash));
      setFileTimes(set, now, !unasked);
      received.push(...made.filter(receive));
      for (const each of imports) {
        const refs = received.includes(each) ? each.advance(unasked) : each.change.refs;
        if (received.includes(each) && !unasked) each.setAside(refs);
        else if (refs.length > 0) waiting.push({ ...each.change, refs });
      }
    } catch (error) {
      throw new RunnerError(ExitStatus.failure, `the changes are only partly applied: ${messageOf(error)}`, {
        hint: `Mend that, and finish with \`runner changes apply ${id}\`.`,
      });
    }
    const laterPaths = new Set(later.map(({ path }) => path));
    const rest: ChangeSet = {
      ...set,
      status: 'pending',
      changes: later.filter((change) => !set.restored.includes(change)),
      restored: later.filter((change) => set.restored.includes(change)),
      times: set.times.filter(([path]) => laterPaths.has(path)),
      // The next apply needs the commits to tell their versions of the files from the user's own.
      repositories: later.length > 0 ? set.repositories : waiting,
    };
    store.save(rest);
    const commands = await commandsFor(received, unasked, later.length > 0 ? id : undefined);
    if (refused.length === 0) return { landings: outcomesOf(received), commands, written: now, rest };
    throw new RunnerError(ExitStatus.failure, `the files are applied, but ${refused.join('\n')}`, {
      hint: `\`runner changes diff ${id}\` shows those commits, and \`discard\` drops them.`,
    });
  });
}

async function refuseUnusable(store: ChangeStore, set: ChangeSet): Promise<void> {
  if (!existsSync(set.root))
    throw new RunnerError(ExitStatus.failure, `nothing was applied, as ${set.root} no longer exists`, {
      hint: `The changes wait. Run \`runner changes apply ${set.id}\` in the folder's new place.`,
    });
  const damaged = await store.damagedParts(set);
  if (damaged.length > 0)
    throw new RunnerError(
      ExitStatus.failure,
      `nothing was applied, as the stored copies are damaged:${indentedList(damaged)}`,
      {
        hint: `Run the task again. \`runner changes diff ${set.id}\` still shows the other files.`,
      },
    );
}

function refuseAlteredHiddenFiles({ id }: ChangeSet, received: readonly CommitImport[]): void {
  const altered = received.flatMap((each) => each.alteredHiddenFiles());
  if (altered.length === 0) return;
  setAllAside(received);
  throw new RunnerError(
    ExitStatus.failure,
    `nothing was applied, as the task's commits alter hidden files:${indentedList(altered)}${asidesText(received)}`,
    {
      hint:
        'The task saw blanks in place of those files, so take from its commits only what you want. ' +
        `\`runner changes diff ${id}\` shows all of its work, and \`discard\` drops what waits.`,
    },
  );
}

/** The changes that are not git's to write. Throws if the host has changed any of their paths too. */
async function changesToWrite(
  set: ChangeSet,
  received: readonly CommitImport[],
  unasked: boolean,
): Promise<SortedChanges> {
  const unmerged = unasked ? [] : received.flatMap((each) => each.unmerged() ?? []);
  let sorted: SortedChanges = { now: set.changes, later: [] };
  for (const commit of unmerged) {
    const { now, later } = await commit.sort(sorted.now);
    sorted = { now, later: [...sorted.later, ...later] };
  }
  // Until a commit is merged, its files conflict like any others.
  const conflicts = await findConflicts(set, unmerged.every(({ isMerged }) => isMerged) ? sorted.now : set.changes);
  if (conflicts.length === 0) return sorted;

  // With the commits on branches, the user can merge what runner cannot apply.
  setAllAside(received);
  const commands = await commandsFor(received, false, set.id);
  const diff = `Compare with \`runner changes diff ${set.id}\`. Undo your own change to apply them, or discard them.`;
  throw new RunnerError(
    ExitStatus.failure,
    `nothing was applied, as the project has changed too:${indentedList(conflicts)}${asidesText(received)}`,
    { hint: commands.length > 1 ? `${diff}\nOr have git merge the commits:${indentedList(commands)}` : diff },
  );
}

function setAllAside(received: readonly CommitImport[]): void {
  for (const each of received) each.setAside(each.change.refs);
}

/** The end of a refusal's message. */
function asidesText(received: readonly CommitImport[]): string {
  return received.length > 0
    ? `\nThe task's commits are on branches of their own:${indentedList(outcomesOf(received))}`
    : '';
}

function outcomesOf(imports: readonly CommitImport[]): string[] {
  return imports.flatMap(({ outcomes }) => outcomes);
}

/** `waitingId` is that of a set which has to be applied again once the commits are in. */
async function commandsFor(
  received: readonly CommitImport[],
  areFilesWritten: boolean,
  waitingId: string | undefined,
): Promise<string[]> {
  const commands: string[] = [];
  for (const each of received) commands.push(...(await each.commandsToMerge(areFilesWritten)));
  const again = waitingId !== undefined ? [`runner changes apply ${waitingId}`] : [];
  return [...commands, ...again];
}
