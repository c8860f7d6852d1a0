import { RunnerError, SandboxError } from '../model/errors.js';
import type { Output } from '../model/executor.js';
import { Stopped, type Stopper } from '../model/stopper.js';
import type { Task, TaskResult } from '../model/task.js';
import type { RunContext } from './context.js';
import type { Job } from './job.js';
import { LivePlace } from './live-place.js';

export interface TaskOutput extends Output {
  /** Called when the task has ended. */
  flush?(): void;
}

export interface AttemptOptions {
  /** Absent, tasks have runner's own streams. */
  readonly outputOf?: (task: Task) => TaskOutput | undefined;
  /** Whether to report each task's start and end. */
  readonly announce: boolean;
}

/** One `run`, or one try at a lane's step. Within it a task runs at most once, whoever needs it. */
export class Attempt {
  readonly #results = new Map<string, Promise<TaskResult>>();

  constructor(
    private readonly context: RunContext,
    private readonly stopper: Stopper,
    private readonly options: AttemptOptions,
  ) {}

  /** Runs jobs one after another, up to and including the first that fails. */
  async run(jobs: readonly Job[]): Promise<TaskResult[]> {
    const results: TaskResult[] = [];
    for (const job of jobs) {
      this.stopper.throwIfStopped();
      const pending = this.#results.get(job.task.id) ?? this.#perform(job);
      this.#results.set(job.task.id, pending);
      const result = await pending;
      results.push(result);
      if (result.status !== 0) break;
    }
    return results;
  }

  async #perform({ task, input }: Job): Promise<TaskResult> {
    const { emit } = this.context;
    const announced = this.options.announce && task.conventions.announced;
    const output = this.options.outputOf?.(task);
    const place = new LivePlace(this.context, task, this.stopper, output);
    const startedAt = performance.now();
    if (announced) emit({ type: 'task-started', name: task.name });
    let outcome: Pick<TaskResult, 'status' | 'error'>;
    try {
      outcome = { status: await task.perform(input, place) };
    } catch (error) {
      // Being stopped, or losing the sandbox, is not the task's failure: it ends the whole run.
      if (!(error instanceof RunnerError) || error instanceof Stopped || error instanceof SandboxError) throw error;
      outcome = { status: error.status, error: new RunnerError(error.status, this.context.mask(error.message), error) };
    } finally {
      output?.flush?.();
    }
    const result = { ...outcome, task, commands: place.commands, milliseconds: performance.now() - startedAt };
    if (announced) emit({ type: 'task-ended', result });
    return result;
  }
}
