import { isEmpty } from '../model/changes.js';
import { appliedText, changeListText, changeSetJson, changeSummary, strandedText } from '../report/changes.js';
import { printJson } from '../report/json.js';
import { decidesWhatRuns } from '../trust/control-files.js';
import { diffOf } from './shared/diff.js';
import type { ReportFlags } from './shared/invocation.js';
import { Review } from './shared/review.js';

/** `runner changes list`. */
export async function listChanges(flags: ReportFlags): Promise<void> {
  const review = new Review();
  const { sets, stranded, failures } = await review.list();
  const [failure, ...others] = failures;
  if (flags.json && (!failure || sets.length > 0))
    printJson({ action: 'changes_list', changes: sets.map(changeSetJson) });
  else if (sets.length > 0) process.stdout.write(changeListText(sets));
  else if (!failure) process.stdout.write('No changes are waiting.\n');
  if (stranded.length > 0) review.emit({ type: 'notice', text: strandedText(stranded) });
  for (const diagnostic of others) review.emit({ type: 'error', diagnostic });
  if (failure) throw failure;
}

/** `runner changes diff`. */
export async function showChanges(id: string | undefined, flags: ReportFlags): Promise<void> {
  const review = new Review();
  const set = await review.pending(id);
  if (!flags.json) return review.printDiff(set, process.stdout);
  let diff = '';
  for await (const text of diffOf(review.store, set)) diff += text;
  printJson({ action: 'changes_diff', ...changeSetJson(set), diff });
}

/** `runner changes apply`. */
export async function applyChanges(id: string | undefined, flags: ReportFlags): Promise<void> {
  const review = new Review();
  const set = await review.pending(id);
  const applied = await review.apply(set);
  const { landings, commands, written, rest } = applied;
  const status = isEmpty(rest) ? 'applied' : 'pending';
  if (flags.json) return printJson({ action: 'changes_apply', ...changeSetJson(set), status, landings, commands });
  const summary = changeSummary(set, decidesWhatRuns, written);
  process.stderr.write(`runner: applied:\n${summary}${appliedText(applied)}`);
}

/** `runner changes discard`. */
export async function discardChanges(id: string | undefined, flags: ReportFlags): Promise<void> {
  const review = new Review();
  const set = review.newest(id);
  await review.discard(set);
  if (flags.json) printJson({ action: 'changes_discard', id: set.id });
  else process.stderr.write(`runner: discarded ${set.id}\n`);
}
