import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { UsageError } from '../system/errors.js';
import { BaseCommand } from './cli/base-command.js';
import { splitAtDashes } from './cli/command-line.js';
import { environmentFlags } from './cli/environment-flags.js';
import { reportFlags } from './cli/flags.js';

export default class Agent extends BaseCommand {
  static override summary = 'Run a coding agent on a copy of the project.';
  static override description =
    'It reaches only its own hosts and your registries, never holds your key, and its changes wait for your review.';
  static override usage = 'agent AGENT [--name NAME] [--detach] [FLAGS] [-- ARGS...]';
  static override examples = [
    '<%= config.bin %> agent claude',
    "<%= config.bin %> agent codex --detach --name tests -- exec 'Fix the tests'",
    '<%= config.bin %> agent --list',
  ];
  static override args = { agent: Args.string({ description: 'The name of the agent.', ignoreStdin: true }) };
  static override flags = {
    list: Flags.boolean({ char: 'l', summary: 'List the agents: what each installs, reaches and keeps.' }),
    detach: Flags.boolean({ summary: 'Run it in the background, and print the name of its sandbox.' }),
    name: Flags.string({ helpValue: 'NAME', summary: "A name for its sandbox; by default, the agent's." }),
    ...reportFlags,
    ...environmentFlags,
  };

  async run(): Promise<void> {
    const { before, after } = splitAtDashes(this.argv);
    const { args, flags } = await this.parse(Agent, before);
    const { listAgents, runAgent } = await import('../app/agent.js');
    if (flags.list) return listAgents(args.agent, flags);
    if (args.agent === undefined)
      throw new UsageError('name the agent to run', { hint: '`runner agent --list` shows them.' });
    this.finish(await runAgent(args.agent, after, { ...flags, 'dry-run': false }));
  }
}
