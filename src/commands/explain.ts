import { BaseCommand } from './cli/base-command.js';
import { environmentFlags } from './cli/environment-flags.js';
import { reportFlags, taskArgument } from './cli/flags.js';

export default class Explain extends BaseCommand {
  static override summary = 'Show where a task runs, what it can reach, and why.';
  static override description =
    "Runs nothing and needs no engine. --verbose lists every variable. --json adds the Dockerfile and the container's configuration.";
  static override examples = ['<%= config.bin %> explain dev', '<%= config.bin %> explain test --sandbox --json'];
  static override args = taskArgument;
  static override flags = { ...reportFlags, ...environmentFlags };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Explain);
    const { explainTask } = await import('../app/explain.js');
    await explainTask(args.task, flags);
  }
}
