import type { LaneResult, StepResult } from '../model/lane.js';
import { plannedCall } from '../model/plan.js';
import type { Stopper } from '../system/stopper.js';
import { checkJob } from './checks.js';
import type { RunContext } from './context.js';
import { sequenceFrom } from './job-groups.js';
import { reasonToSkip, type LanePlan } from './lane-plan.js';
import { runStep } from './lane-step.js';
import type { StepOptions } from './step-attempt.js';

export interface LaneOptions extends StepOptions {
  /** What `when` tests. */
  readonly variables: Readonly<Record<string, string | undefined>>;
}

export async function runLane(
  context: RunContext,
  plan: LanePlan,
  stopper: Stopper,
  options: LaneOptions,
): Promise<LaneResult> {
  const { lane } = plan;
  const { emit } = context;

  const due = plan.steps.filter((each) => !reasonToSkip(plan, each, options.variables));
  for (const step of due) {
    const isCaptured = step.parallel || options.output !== undefined;
    for (const call of step.calls.flat()) await checkJob(context, plannedCall(context.plan, call), isCaptured);
  }

  emit({ type: 'lane-started', lane });
  const startedAt = performance.now();
  const steps: StepResult[] = [];
  for (const step of plan.steps) {
    const skipped = reasonToSkip(plan, step, options.variables);
    if (!skipped) (await context.placement?.())?.expect(sequenceFrom(context, due.slice(due.indexOf(step))));
    const result: StepResult = skipped
      ? { number: step.number, label: step.label, skipped, attempts: 0, tasks: [], milliseconds: 0 }
      : await runStep(context, step, stopper, options);
    steps.push(result);
    emit({ type: 'step-ended', result });
    if (result.error !== undefined && lane.failFast) break;
  }
  const failures = steps.filter(({ error }) => error !== undefined);
  const result = { lane, steps, failures, milliseconds: performance.now() - startedAt };
  emit({ type: 'lane-ended', result });
  return result;
}
