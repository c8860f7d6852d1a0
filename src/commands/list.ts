import { loadProject } from '../project/load.js';
import { BaseCommand, reportFlags } from './support/base-command.js';
import { Invocation } from './support/invocation.js';
import { printTaskList } from './support/task-list.js';

export default class List extends BaseCommand {
  static override summary = 'List the tasks: what each does, which file defines it and where it runs.';
  static override examples = ['<%= config.bin %> list', '<%= config.bin %> list --json'];
  static override flags = reportFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(List);
    printTaskList(new Invocation(loadProject(process.cwd()), flags).project, flags.json);
  }
}
