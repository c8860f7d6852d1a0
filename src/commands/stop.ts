import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { BaseCommand } from './cli/base-command.js';
import { reportFlags } from './cli/flags.js';

export default class Stop extends BaseCommand {
  static override summary = 'End a named sandbox.';
  static override description = 'The changes and commits of a reviewed copy then wait for `runner changes`.';
  static override examples = ['<%= config.bin %> stop dev', '<%= config.bin %> stop --all'];
  static override args = { sandbox: Args.string({ description: 'The name of the sandbox.', ignoreStdin: true }) };
  static override flags = {
    all: Flags.boolean({ default: false, summary: "End all of this project's." }),
    ...reportFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Stop);
    const { stopSandboxes } = await import('../app/named/stop.js');
    await stopSandboxes(args.sandbox, flags);
  }
}
