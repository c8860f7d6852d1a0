import { BaseCommand, reportFlags } from './support/base-command.js';

export default class Schema extends BaseCommand {
  static override summary = 'Print the JSON Schema of runner.toml, for editors.';
  static override examples = ['<%= config.bin %> schema > runner.schema.json'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    await this.parse(Schema);
    const { runnerTomlSchema } = await import('../project/json-schema.js');
    process.stdout.write(`${JSON.stringify(runnerTomlSchema(), null, 2)}\n`);
  }
}
