import { Args, Flags } from '@oclif/core';
import { findTask } from '../model/project.js';
import { loadProject } from '../project/load.js';
import { taskHelp } from '../report/tasks.js';
import { bindArguments, takeArguments } from '../run/arguments.js';
import { BaseCommand, dryRunFlag, reportFlags } from './support/base-command.js';
import { asksForHelp, firstOperand, splitAtDashes } from './support/command-line.js';
import { environmentFlags } from './support/environment-flags.js';
import { Invocation } from './support/invocation.js';
import { launch } from './support/launch.js';
import { printTaskList, requireTaskFile } from './support/task-list.js';

export default class Run extends BaseCommand {
  static override summary = 'Run a task.';
  static override description =
    'Without a name, lists the tasks. `runner run TASK --help` shows the arguments of a task.';
  static override usage = 'run [TASK] [--ARG VALUE]... [FLAGS] [-- ARGS...]';
  static override examples = [
    '<%= config.bin %> run dev --sandbox',
    '<%= config.bin %> run greet --name Ada',
    '<%= config.bin %> run test --host -- --verbose',
  ];
  static override args = { task: Args.string({ description: 'The name of the task.', ignoreStdin: true }) };
  static override flags = {
    list: Flags.boolean({ char: 'l', summary: 'List the tasks.' }),
    ...dryRunFlag,
    ...reportFlags,
    ...environmentFlags,
  };

  async run(): Promise<void> {
    const { before, after: trailing } = splitAtDashes(this.argv);
    const nameIndex = firstOperand(before, Run.flags);
    const name = before[nameIndex];
    const leading = before.slice(0, nameIndex);
    if (asksForHelp(leading)) return this.showHelp();

    const project = loadProject(process.cwd());
    requireTaskFile(project);
    const task = name === undefined ? undefined : findTask(project, name);
    const { given, others } = task ? takeArguments(task, before.slice(nameIndex + 1)) : { others: [] };
    if (task && asksForHelp(others)) return void process.stdout.write(taskHelp(task));

    this.otherFlagNames = task?.parameters.map((parameter) => parameter.name) ?? [];
    const { flags } = await this.parse({ flags: Run.flags }, [...leading, ...others]);
    const invocation = new Invocation(project, flags);
    if (!task || !given || flags.list) return printTaskList(project, flags.json);
    await launch(
      invocation,
      task,
      { named: bindArguments(task, given), trailing },
      flags,
      invocation.environmentOf(task),
    );
  }
}
