import { printJson } from '../../report/json.js';
import { BaseCommand, reportFlags } from '../support/base-command.js';

export default class ChangesList extends BaseCommand {
  static override summary = 'List the changes that wait for a review.';
  static override examples = ['<%= config.bin %> changes list'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ChangesList);
    const { Review } = await import('../support/review.js');
    const { changeListText, changeSetJson } = await import('../../report/changes.js');
    const sets = await new Review().sets();
    if (flags.json) printJson({ action: 'changes_list', changes: sets.map(changeSetJson) });
    else process.stdout.write(sets.length > 0 ? changeListText(sets) : 'No changes are waiting.\n');
  }
}
