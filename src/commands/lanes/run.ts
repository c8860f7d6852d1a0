import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { BaseCommand } from '../cli/base-command.js';
import { junitIn } from '../cli/command-line.js';
import { environmentFlags } from '../cli/environment-flags.js';
import { clusterFlags, dryRunFlag, runFlags, reportFlags } from '../cli/flags.js';

export default class LanesRun extends BaseCommand {
  static override summary = 'Run the steps of a lane.';
  static override examples = [
    '<%= config.bin %> lanes run ci --sandbox',
    '<%= config.bin %> lanes run ci --from test',
    '<%= config.bin %> lanes run ci --isolated --shard 2/4 --junit report.xml',
    '<%= config.bin %> lanes run ci --cluster --namespace ci',
  ];
  static override args = {
    lane: Args.string({ description: 'The name of the lane.', required: true, ignoreStdin: true }),
  };
  static override flags = {
    from: Flags.string({ helpValue: 'STEP', summary: 'Start at this step, given by its number or its name.' }),
    jobs: Flags.integer({
      char: 'j',
      helpValue: 'N',
      min: 1,
      summary: 'Run at most this many items of a parallel group at once.',
    }),
    shard: Flags.string({ helpValue: 'I/N', summary: 'Of the items of parallel groups, run only share I of N.' }),
    ...runFlags,
    ...dryRunFlag,
    ...reportFlags,
    ...environmentFlags,
    ...clusterFlags,
  };

  async run(): Promise<void> {
    const [{ withCiReports }, { runNamedLane }] = await Promise.all([
      import('../../app/shared/ci-reports.js'),
      import('../../app/run-lane.js'),
    ]);
    const outcome = await withCiReports(junitIn(this.argv), async (reports) => {
      const { args, flags } = await this.parse(LanesRun);
      return runNamedLane(args.lane, flags, reports);
    });
    this.finish(outcome);
  }
}
