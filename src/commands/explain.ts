import { Args } from '@oclif/core';
import { loadProject } from '../project/load.js';
import { explanationJson, explanationText } from '../report/explanation.js';
import { printJson } from '../report/json.js';
import { startDirectory } from '../run/checks.js';
import { BaseCommand, reportFlags } from './support/base-command.js';
import { environmentFlags } from './support/environment-flags.js';
import { Invocation } from './support/invocation.js';
import { findTask } from './support/task-list.js';

export default class Explain extends BaseCommand {
  static override summary = 'Show what a task gets, and from which file.';
  static override description =
    "Runs nothing and needs no engine. --json adds the Dockerfile and the container's configuration.";
  static override examples = ['<%= config.bin %> explain dev', '<%= config.bin %> explain test --sandbox --json'];
  static override args = {
    task: Args.string({ description: 'The name of the task.', required: true, ignoreStdin: true }),
  };
  static override flags = { ...reportFlags, ...environmentFlags };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Explain);
    const project = loadProject(process.cwd());
    const invocation = new Invocation(project, flags);
    const task = findTask(project, args.task);
    const environment = invocation.environmentOf(task);
    const { planSandbox, readPlanInputs } = await import('../sandbox/plan.js');
    const explanation = {
      task,
      environment,
      directory: startDirectory(task, environment, invocation.caller),
      sandbox: environment.sandbox.value
        ? planSandbox(environment, readPlanInputs(project.root, invocation.caller))
        : undefined,
    };
    if (flags.json) printJson(explanationJson(explanation));
    else process.stdout.write(explanationText(explanation));
  }
}
