import type { TaskCache } from '../cache/task-cache.js';
import { canBeSkipped } from '../model/environment.js';
import type { Job } from '../model/plan.js';
import type { Task, TaskResult } from '../model/task.js';
import { workspaceOf } from '../model/workspace.js';
import { noteUseOf } from '../system/code-cache.js';
import { RunnerError, SandboxError } from '../system/errors.js';
import type { Output } from '../system/output.js';
import { Stopped, type Stopper } from '../system/stopper.js';
import type { RunContext } from './context.js';
import { commandsOfJob } from './dry-run.js';
import { reportedOutput } from './reported-output.js';
import { runJob } from './run-job.js';
import { SessionRuntime } from './session-runtime.js';

export interface TaskOutput extends Output {
  /** Called when the task has ended. */
  flush?(): void;
}

export interface AttemptOptions {
  /** Where each task's output goes. If unset, tasks have runner's own streams. */
  readonly outputOf?: (task: Task) => TaskOutput | undefined;
  /** Whether to report each task's start and end. */
  readonly announce: boolean;
  /** Jobs that run after this attempt, from the files that it leaves. */
  readonly following?: readonly Job[];
  /** Deps that another attempt runs and records too. Here they only prepare services for what comes after them. */
  readonly repeated?: ReadonlySet<Task>;
}

type Outcome = Pick<TaskResult, 'status' | 'error' | 'skipped'>;

/** One `run`, or one try at a lane's step. Within it a task runs at most once, whoever needs it. */
export class Attempt {
  /** The jobs that have failed, or were cut short. */
  readonly unsuccessful = new Set<Job>();
  #cache?: Promise<TaskCache>;
  readonly #results = new Map<string, Promise<TaskResult>>();

  constructor(
    private readonly context: RunContext,
    private readonly stopper: Stopper,
    private readonly options: AttemptOptions,
  ) {}

  /** Runs jobs one after another, up to and including the first that fails. */
  async run(jobs: readonly Job[]): Promise<TaskResult[]> {
    const results: TaskResult[] = [];
    for (const [index, job] of jobs.entries()) {
      this.stopper.throwIfStopped();
      const pending =
        this.#results.get(job.task.id) ??
        this.#runAndReport(job, () => [...jobs.slice(index + 1), ...(this.options.following ?? [])]);
      this.#results.set(job.task.id, pending);
      const result = await pending;
      results.push(result);
      if (result.status !== 0) break;
    }
    return results;
  }

  /** Whether running the job would run any command. */
  async hasWork(job: Job): Promise<boolean> {
    if (job.task.summary === '') return false;
    const cache = await this.#cacheFor(job);
    return !cache || (await cache.assessOrFetch(job)).reason !== undefined;
  }

  /** Puts back the outputs of the first isolated jobs, as far as they need not run. Those may be the inputs of later ones. */
  async restoreAhead(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) {
      const cache = workspaceOf(job.environment).isReproducible ? await this.#cacheFor(job) : undefined;
      const assessment = await cache?.assessOrFetch(job);
      if (!assessment || assessment.reason !== undefined) return;
      await cache?.skip(assessment);
    }
  }

  async #runAndReport(job: Job, later: () => readonly Job[]): Promise<TaskResult> {
    const { task } = job;
    const { emit } = this.context;
    const announced = this.options.announce && task.conventions.announced;
    const output = this.options.outputOf?.(task);
    const runtime = new SessionRuntime(this.context, job, this.stopper, reportedOutput(this.context, job, output));
    const startedAt = performance.now();
    this.unsuccessful.add(job);
    emit({ type: 'task-started', task, announced });
    let outcome: Outcome;
    try {
      outcome = await this.#runUnlessCurrent(job, runtime, later);
    } catch (error) {
      // Being stopped, or losing the sandbox, is not the task's failure: it ends the whole run.
      if (!(error instanceof RunnerError) || error instanceof Stopped || error instanceof SandboxError) throw error;
      outcome = { status: error.status, error: new RunnerError(error.status, this.context.mask(error.message), error) };
    } finally {
      output?.flush?.();
    }
    if (outcome.status === 0) this.unsuccessful.delete(job);
    const { commands, image } = runtime;
    const result = { ...outcome, task, commands, image, milliseconds: performance.now() - startedAt };
    emit({ type: 'task-ended', result, announced });
    return result;
  }

  async #runUnlessCurrent(job: Job, runtime: SessionRuntime, later: () => readonly Job[]): Promise<Outcome> {
    const work = (): Promise<number> => runJob(this.context, job, runtime);
    const cache = await this.#cacheFor(job);
    if (!cache) return { status: await work() };
    if (this.options.repeated?.has(job.task))
      return (await this.#isNeededInCopy(job, later()))
        ? { status: await work() }
        : { status: 0, skipped: 'not needed' };
    return cache.exclusively(job, this.stopper, async () => {
      const assessment = await cache.assessOrFetch(job);
      const reason =
        assessment.reason ??
        ((await this.#isNeededInCopy(job, later())) ? 'a later task needs it in this fresh copy' : undefined);
      if (reason === undefined) return { status: 0, skipped: await cache.skip(assessment) };
      return { status: await cache.track({ ...assessment, reason }, this.stopper, work) };
    });
  }

  /**
   * Whether an up-to-date dep has to run again for a later task. What a dep with no `outputs` did last time, such as an
   * install, was discarded with that run's copy. So was what it put in its services, whatever its `outputs`.
   */
  async #isNeededInCopy({ environment }: Job, later: readonly Job[]): Promise<boolean> {
    const { outputs, services } = environment;
    if ((outputs.length > 0 && services.length === 0) || !workspaceOf(environment).isThrowaway) return false;
    const preview = new Attempt(this.context, this.stopper, { announce: false });
    for (const job of later) if (await preview.hasWork(job)) return true;
    return false;
  }

  #cacheFor({ environment }: Job): Promise<TaskCache> | undefined {
    return canBeSkipped(environment) ? (this.#cache ??= openCache(this.context)) : undefined;
  }
}

/** The cache's code is loaded only for a task that has `inputs`. */
export async function openCache(context: RunContext): Promise<TaskCache> {
  noteUseOf('cache');
  const { TaskCache } = await import('../cache/task-cache.js');
  const { plan, caller, emit, force, executor } = context;
  return new TaskCache({
    plan,
    caller,
    emit,
    force,
    probe: executor,
    shared: await context.sharedCache?.open(),
    commandsOf: (job) => commandsOfJob(context, job),
  });
}
