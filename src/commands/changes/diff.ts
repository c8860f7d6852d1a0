import { printJson } from '../../report/json.js';
import { BaseCommand, changeSetArgument, reportFlags } from '../support/base-command.js';

export default class ChangesDiff extends BaseCommand {
  static override summary = 'Show what applying a set of changes would do.';
  static override examples = ['<%= config.bin %> changes diff'];
  static override args = changeSetArgument;
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ChangesDiff);
    const { Review } = await import('../support/review.js');
    const { changeSetJson } = await import('../../report/changes.js');
    const review = new Review();
    const set = await review.pending(args.id);
    if (!flags.json) return review.printDiff(set, process.stdout);
    let diff = '';
    for await (const text of review.diff(set)) diff += text;
    printJson({ action: 'changes_diff', ...changeSetJson(set), diff });
  }
}
