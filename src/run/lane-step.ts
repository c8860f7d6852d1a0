import { setTimeout as delay } from 'node:timers/promises';
import type { Output } from '../model/executor.js';
import type { StepResult } from '../model/lane.js';
import { Stopped, type Stopper } from '../model/stopper.js';
import { failureOf, type TaskResult } from '../model/task.js';
import { Attempt } from './attempt.js';
import type { RunContext } from './context.js';
import { labelledOutput } from './labelled-output.js';
import type { PlannedStep } from './lane-plan.js';
import { runEndable } from './marks.js';

const DEFAULT_RETRY_DELAY = 1;

/** Node fires a longer timer at once. This one is 24 days. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface StepOptions {
  /** Where the tasks' output goes, if not to runner's own streams. */
  readonly output?: Output;
}

const timerFor = (seconds: number): number => Math.min(seconds * 1000, LONGEST_TIMER_MS);

export async function runStep(
  context: RunContext,
  step: PlannedStep,
  stopper: Stopper,
  options: StepOptions,
): Promise<StepResult> {
  const { number, label, retries = 0, retryDelay = DEFAULT_RETRY_DELAY } = step;
  context.emit({ type: 'step-started', number, label });
  // Building an image is not the step's work, and must not use up its time.
  const working = step.timeout === undefined ? [] : step.jobs.flat().filter(({ task }) => task.summary !== '');
  await Promise.all(working.map(({ task }) => context.executor.open(context.environmentOf(task), stopper)));

  const startedAt = performance.now();
  for (let attempts = 1; ; attempts++) {
    const error = await attemptInTime(context, step, stopper, options);
    const result = { number, label, error, attempts, milliseconds: performance.now() - startedAt };
    if (error === undefined || attempts > retries) return result;
    context.emit({ type: 'step-retried', failed: result, retries });
    await stopper.race(delay(timerFor(retryDelay), undefined, { signal: stopper.aborted }));
  }
}

/** Resolves with what went wrong, if anything did. */
async function attemptInTime(
  context: RunContext,
  step: PlannedStep,
  parent: Stopper,
  options: StepOptions,
): Promise<string | undefined> {
  const { timeout } = step;
  if (timeout === undefined) return attempt(context, step, parent, options);
  const timedOut = `timed out after ${timeout}s`;
  if (timeout === 0) return timedOut;
  return runEndable(context, parent, async (marked, stopper) => {
    const timer = setTimeout(() => stopper.stop('SIGKILL'), timerFor(timeout));
    try {
      return await attempt(marked, step, stopper, options);
    } catch (error) {
      if (error instanceof Stopped && error.signal === 'SIGKILL' && !parent.signal) return timedOut;
      throw error;
    } finally {
      clearTimeout(timer);
    }
  });
}

async function attempt(
  context: RunContext,
  step: PlannedStep,
  stopper: Stopper,
  { output }: StepOptions,
): Promise<string | undefined> {
  const shared = new Attempt(context, stopper, {
    announce: !step.parallel && step.jobs.flat().length > 1,
    outputOf: ({ name }) => (step.parallel ? labelledOutput(name, output ?? process) : output),
  });
  const failures = new Set<TaskResult>();
  // No item is abandoned: whatever happens to one, the others are waited for.
  const outcomes = await Promise.allSettled(
    step.jobs.map(async (jobs) => {
      const last = (await shared.run(jobs)).at(-1);
      if (last && last.status !== 0) failures.add(last);
    }),
  );
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  for (const { error } of failures) if (error) context.emit({ type: 'error', diagnostic: error });
  return failures.size === 0 ? undefined : [...failures].map(failureOf).join('; ');
}
