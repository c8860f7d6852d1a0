import { setTimeout as delay } from 'node:timers/promises';
import type { StepResult } from '../model/lane.js';
import type { Stopper } from '../system/stopper.js';
import type { RunContext } from './context.js';
import { offerShell } from './failure-shell.js';
import { attemptInJobs } from './job-groups.js';
import type { PlannedStep } from './lane-plan.js';
import { attemptWithTimeout, openSandboxes, timerFor, type StepOptions } from './step-attempt.js';

const DEFAULT_RETRY_DELAY = 1;

export async function runStep(
  context: RunContext,
  step: PlannedStep,
  stopper: Stopper,
  options: StepOptions,
): Promise<StepResult> {
  const { number, label, retries = 0, retryDelay = DEFAULT_RETRY_DELAY } = step;
  context.emit({ type: 'step-started', number, label });
  const placement = step.parallel ? await context.placement?.() : undefined;
  if (step.timeout !== undefined && !placement) await openSandboxes(context, step, stopper);
  const startedAt = performance.now();
  for (let attempts = 1; ; attempts++) {
    const { failedCall, ...outcome } = await (placement
      ? attemptInJobs(context, placement, step, stopper, options)
      : attemptWithTimeout(context, step, stopper, options));
    const result = { ...outcome, number, label, attempts, milliseconds: performance.now() - startedAt };
    if (result.error === undefined || attempts > retries) {
      await offerShell(context, failedCall, stopper);
      return result;
    }
    context.emit({ type: 'step-retried', failed: result, retries });
    await stopper.race(delay(timerFor(retryDelay), undefined, { signal: stopper.aborted }));
  }
}
