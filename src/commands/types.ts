import * as Flags from '@oclif/core/flags';
import { BaseCommand } from './cli/base-command.js';
import { environmentFlags } from './cli/environment-flags.js';
import { reportFlags } from './cli/flags.js';

export default class Types extends BaseCommand {
  static override summary = "Let your editor resolve imports, with the types of the sandbox's packages.";
  static override description =
    'Writes declarations to node_modules, and nothing that can run. A real install there is left alone. `types = true` keeps them in step.';
  static override examples = ['<%= config.bin %> types', '<%= config.bin %> types --remove'];
  static override flags = {
    remove: Flags.boolean({ summary: 'Remove the types again.' }),
    trust: environmentFlags.trust,
    ...reportFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Types);
    const { giveTypes, removeTypes } = await import('../app/types.js');
    await (flags.remove ? removeTypes(flags) : giveTypes(flags));
  }
}
