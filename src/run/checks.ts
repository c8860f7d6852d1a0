import { resolve } from 'node:path';
import { variableValues, type Caller, type Environment } from '../model/environment.js';
import { SandboxError, UsageError } from '../model/errors.js';
import { isWithin } from '../model/paths.js';
import type { Task } from '../model/task.js';
import type { RunContext } from './context.js';
import type { Job } from './job.js';

export function startDirectory(task: Task, environment: Environment, caller: Caller): string {
  if (task.directory) return resolve(environment.root, task.directory.value);
  return environment.inheritCwd?.value ? caller.directory : environment.root;
}

/** Throws for whatever is known, before anything runs, to keep this task from running. */
export function checkTask(context: RunContext, { task, input }: Job, outputCaptured: boolean): void {
  task.verify?.(input);
  const environment = context.environmentOf(task);
  const [unsupported] = environment.unsupported ?? [];
  if (unsupported) {
    throw new SandboxError(`this version of runner does not support \`${unsupported.value}\``, {
      location: unsupported.origin.locate?.(),
      hint: 'Remove the key to run the task without it.',
    });
  }
  if (environment.interactive?.value && (!context.hasTerminal || outputCaptured)) {
    throw new UsageError(`\`${task.name}\` is interactive, so it needs a terminal`, {
      location: environment.interactive.origin.locate?.(),
      hint: outputCaptured
        ? 'It cannot have one with --json, or in a parallel group.'
        : 'Run it with standard input and output on a terminal, or remove `interactive`.',
    });
  }
  variableValues(environment, context.caller);
  checkDirectory(task, environment, context.caller);
}

export function checkDirectory(task: Task, environment: Environment, caller: Caller): void {
  const directory = startDirectory(task, environment, caller);
  const mounts = [environment.root, ...environment.patches.map(({ value }) => value.path)];
  if (!environment.sandbox.value || mounts.some((mount) => isWithin(mount, directory))) return;
  throw new SandboxError(
    `\`${task.name}\` runs in ${directory}, which is outside the project and so not in the sandbox`,
    {
      location: task.directory?.origin.locate?.(),
      hint: `Mount it with --patch ${directory}:rw, or under the task's \`patches\`.`,
    },
  );
}
