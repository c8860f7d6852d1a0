import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Emit } from '../../model/events.js';
import type { PlannedTask, RunPlan } from '../../model/plan.js';
import { otherFilesHint } from '../../model/service.js';
import { isFile } from '../../system/files.js';
import { rebase } from '../../system/paths.js';
import type { Stopper } from '../../system/stopper.js';
import type { Invocation } from './invocation.js';

/** What each invocation has been told. A lane can have many failures, and a watch many plans. */
const told = new WeakMap<Invocation, Set<string>>();

/** When a task fails, points to what its project seems to need and does not have yet. */
export function hintAtFailure(invocation: Invocation, plan: RunPlan, stopper: Stopper): void {
  const said = told.get(invocation) ?? new Set();
  told.set(invocation, said);
  const observer: Emit = (event) => {
    if (event.type !== 'task-ended' || event.result.status === 0 || stopper.signal) return;
    const planned = plan.byTask.get(event.result.task);
    // `shell` and `exec` are not the project's tasks.
    if (planned?.environment.owner !== event.result.task.id) return;
    for (const text of hintsFor(planned, invocation.caller.directory)) {
      if (!said.has(text)) invocation.emit({ type: 'notice', text });
      said.add(text);
    }
  };
  invocation.observe(observer, { wantsOutput: false });
}

function hintsFor({ environment, directory }: PlannedTask, here: string): string[] {
  const { root, top, topdir, composeNotes } = environment;
  const hints = [rebase(directory, topdir, top), root]
    .map((folder) => join(folder, '.env'))
    .filter((path) => isFile(`${path}.example`) && !existsSync(path))
    .map((path) => relative(here, path))
    .map((name) => `there is a ${name}.example but no ${name}; the task may need you to copy it`);
  return composeNotes?.otherFiles.length ? [...hints, otherFilesHint(composeNotes.otherFiles)] : hints;
}
