import * as Flags from '@oclif/core/flags';
import { UsageError } from '../system/errors.js';
import { BaseCommand } from './cli/base-command.js';
import { asksForHelp, firstOperand } from './cli/command-line.js';
import { environmentFlags } from './cli/environment-flags.js';
import { clusterFlags, dryRunFlag, reportFlags } from './cli/flags.js';

export default class Exec extends BaseCommand {
  static override summary = 'Run one command in a sandbox.';
  static override description = "Needs no task file. In a project, the command gets the project's default environment.";
  static override usage = 'exec [-p PACKAGE]... [FLAGS] -- COMMAND...';
  static override examples = [
    '<%= config.bin %> exec -p jq -- jq .version package.json',
    '<%= config.bin %> exec -p git -p make --state-key build -- make',
    '<%= config.bin %> exec --name dev -- npm test',
  ];
  static override flags = {
    name: Flags.string({ helpValue: 'NAME', summary: 'Run it in this running sandbox.' }),
    ...dryRunFlag,
    ...reportFlags,
    ...environmentFlags,
    ...clusterFlags,
  };

  async run(): Promise<void> {
    const end = firstOperand(this.argv, Exec.flags);
    const own = this.argv.slice(0, end);
    const argv = this.argv.slice(this.argv[end] === '--' ? end + 1 : end);
    if (asksForHelp(own)) return this.showHelp();
    const { flags } = await this.parse(Exec, own);
    if (!argv[0]) throw new UsageError('there is no command to run', { hint: `Usage: runner ${Exec.usage}` });

    if (flags.name !== undefined && !flags['dry-run']) {
      const { execInNamed } = await import('../app/named/join.js');
      return this.finish(await execInNamed(flags.name, argv, flags));
    }
    const { execCommand } = await import('../app/exec.js');
    this.finish(await execCommand(argv, flags));
  }
}
