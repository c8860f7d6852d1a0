import type { EngineContext } from '../../engine/engine.js';
import { isEmpty, leftBehindAdvice, refLabel, type ChangeSet } from '../../model/changes.js';
import type { Diagnostic } from '../../system/errors.js';
import { indentedList, listOf } from '../../system/lists.js';
import type { CopyContainer } from './copy-container.js';
import type { CopyMode } from './copy-mode.js';
import { CopyKeptError, type Owner } from './owner.js';

/** Collects a copy's changes and applies them; or resolves with them, if they have to wait for a review. */
export async function copyBack(
  context: EngineContext,
  owner: Owner,
  container: CopyContainer,
  mode: CopyMode,
): Promise<ChangeSet | undefined> {
  const { caller, emit } = context;
  const { set, lacksFiles, lackedCommits } = await owner.collect(context, container);
  // What was left behind may be the new name of what is to be deleted, and only the user can tell.
  const waits = mode === 'reviewed' || (lacksFiles && set.changes.some(({ after }) => !after));
  if (!waits && !isEmpty(set)) {
    const { landings, commands, rest } = await owner.apply(caller, true);
    for (const text of landings) emit({ type: 'notice', text });
    if (commands.length > 0)
      emit({ type: 'notice', text: `to go on from the task's last commit:${indentedList(commands)}` });
    if (!isEmpty(rest)) emit({ type: 'warning', diagnostic: waitingCommits(rest) });
  }
  if (lackedCommits.length > 0) {
    const others = isEmpty(owner.set) ? '' : `\nThe rest of the work waits: see \`runner changes diff ${set.id}\`.`;
    throw new CopyKeptError(`some commits cannot be brought back:${indentedList(lackedCommits)}`, {
      hint: leftBehindAdvice(set) + others,
    });
  }
  if (set.leftBehind && (!waits || isEmpty(set))) emit({ type: 'notice', text: leftBehindAdvice(set) });
  return waits && !isEmpty(set) ? set : undefined;
}

function waitingCommits({ id, repositories }: ChangeSet): Diagnostic {
  const names = repositories.flatMap((repository) => repository.refs.map(({ name }) => refLabel(repository, name)));
  return {
    message: `some of the task's commits cannot simply be added to the project's branches, and wait: ${listOf(names)}`,
    hint: `\`runner changes apply ${id}\` puts them on branches of their own, under runner/${id}/.`,
  };
}
