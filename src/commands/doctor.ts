import * as Flags from '@oclif/core/flags';
import { BaseCommand } from './cli/base-command.js';
import { clusterFlags, reportFlags } from './cli/flags.js';

export default class Doctor extends BaseCommand {
  static override summary = 'Find the engine, run a container on it, and say how to mend what is wrong.';
  static override examples = ['<%= config.bin %> doctor', '<%= config.bin %> doctor --json'];
  static override flags = {
    ...reportFlags,
    ...clusterFlags,
    cluster: Flags.boolean({
      helpGroup: 'CLUSTER',
      summary: 'Check a Kubernetes cluster, and your rights there, in place of the engine.',
    }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Doctor);
    const { runDoctor } = await import('../app/doctor.js');
    this.finish(await runDoctor(flags));
  }
}
