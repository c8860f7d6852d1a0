import * as Args from '@oclif/core/args';
import { BaseCommand } from './cli/base-command.js';
import { reportFlags } from './cli/flags.js';

const changeSetArgument = {
  id: Args.string({
    description: 'The id of the changes, or the name of their sandbox; by default, the newest.',
    ignoreStdin: true,
  }),
};

export class ChangesApply extends BaseCommand {
  static override summary = 'Write a set of changes to the project, unless any of them conflicts.';
  static override examples = ['<%= config.bin %> changes apply'];
  static override args = changeSetArgument;
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ChangesApply);
    const { applyChanges } = await import('../app/changes.js');
    await applyChanges(args.id, flags);
  }
}

export class ChangesDiff extends BaseCommand {
  static override summary = 'Show what applying a set of changes would do.';
  static override examples = ['<%= config.bin %> changes diff'];
  static override args = changeSetArgument;
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ChangesDiff);
    const { showChanges } = await import('../app/changes.js');
    await showChanges(args.id, flags);
  }
}

export class ChangesDiscard extends BaseCommand {
  static override summary = 'Drop a set of changes.';
  static override examples = ['<%= config.bin %> changes discard'];
  static override args = changeSetArgument;
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ChangesDiscard);
    const { discardChanges } = await import('../app/changes.js');
    await discardChanges(args.id, flags);
  }
}

export class ChangesList extends BaseCommand {
  static override summary = 'List the changes that wait for a review.';
  static override examples = ['<%= config.bin %> changes list'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ChangesList);
    const { listChanges } = await import('../app/changes.js');
    await listChanges(flags);
  }
}
