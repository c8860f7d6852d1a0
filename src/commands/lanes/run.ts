import { Args, Flags } from '@oclif/core';
import { loadProject } from '../../project/load.js';
import { printJson } from '../../report/json.js';
import { lanePlanJson, lanePlanText, laneResultJson } from '../../report/lanes.js';
import { BaseCommand, dryRunFlag, reportFlags } from '../support/base-command.js';
import { environmentFlags } from '../support/environment-flags.js';
import { Invocation } from '../support/invocation.js';
import { laneWork, planNamedLane, throwIfLaneFailed } from '../support/launch-lane.js';

export default class LanesRun extends BaseCommand {
  static override summary = 'Run the steps of a lane.';
  static override examples = ['<%= config.bin %> lanes run ci --sandbox', '<%= config.bin %> lanes run ci --from test'];
  static override args = {
    lane: Args.string({ description: 'The name of the lane.', required: true, ignoreStdin: true }),
  };
  static override flags = {
    from: Flags.string({ helpValue: 'STEP', summary: 'Start at this step, given by its number or its name.' }),
    ...dryRunFlag,
    ...reportFlags,
    ...environmentFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(LanesRun);
    const invocation = new Invocation(loadProject(process.cwd()), flags);
    const plan = planNamedLane(invocation, args.lane, flags.from);
    if (flags['dry-run']) {
      if (flags.json) printJson(lanePlanJson(plan.lane, plan.from));
      else process.stdout.write(lanePlanText(plan.lane, plan.from));
      return;
    }
    const result = await invocation.execute(laneWork(invocation, plan, flags.json));
    if (flags.json) printJson(laneResultJson(result, plan.from));
    throwIfLaneFailed(result);
  }
}
