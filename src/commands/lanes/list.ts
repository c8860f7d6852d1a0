import { requireLanes } from '../../model/lane.js';
import { trustTier } from '../../project/lane-import/source.js';
import { trustedOwners } from '../../project/lane-import/user-config.js';
import { loadProject } from '../../project/load.js';
import { printJson } from '../../report/json.js';
import { laneListJson, laneListText } from '../../report/lanes.js';
import { BaseCommand, reportFlags } from '../support/base-command.js';
import { Invocation } from '../support/invocation.js';

export default class LanesList extends BaseCommand {
  static override summary = 'List the lanes, and where each came from.';
  static override examples = ['<%= config.bin %> lanes list', '<%= config.bin %> lanes list --json'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(LanesList);
    const { project, caller } = new Invocation(loadProject(process.cwd()), flags);
    requireLanes(project);
    const sorted = [...project.lanes.values()].sort((one, other) => (one.name < other.name ? -1 : 1));
    const team = sorted.some(({ source }) => source) ? trustedOwners(caller) : [];
    const lanes = sorted.map((lane) => ({ lane, tier: trustTier(lane.source, team) }));
    if (flags.json) printJson(laneListJson(lanes));
    else process.stdout.write(laneListText(lanes));
  }
}
