import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { BaseCommand } from './cli/base-command.js';
import { dryRunFlag, reportFlags } from './cli/flags.js';

export class StateList extends BaseCommand {
  static override summary = 'List your state volumes, of every project, with their sizes.';
  static override examples = ['<%= config.bin %> state list'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(StateList);
    const { listState } = await import('../app/storage.js');
    await listState(flags);
  }
}

export class StateRemove extends BaseCommand {
  static override summary = 'Remove what a project has kept in /state, or its installed dependencies.';
  static override examples = [
    '<%= config.bin %> state remove dev',
    '<%= config.bin %> state remove --all --project ~/old',
  ];
  static override args = { key: Args.string({ description: 'The state key.', ignoreStdin: true }) };
  static override flags = {
    all: Flags.boolean({ default: false, summary: "Every key of the project, but not its services' data." }),
    project: Flags.string({ helpValue: 'DIR', summary: 'Another project, even one that has been deleted.' }),
    ...dryRunFlag,
    ...reportFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(StateRemove);
    const { removeState } = await import('../app/storage.js');
    await removeState(args.key, flags);
  }
}
