import type { Grant } from '../../model/grants.js';
import type { RunPlan } from '../../model/plan.js';
import { planTasks, type PlanRequest } from '../../project/plan.js';
import { isApproved } from '../../trust/assessment.js';
import type { Invocation } from './invocation.js';

/** A plan, with the request that it answers. */
export interface Plan extends RunPlan {
  readonly request: PlanRequest;
}

/** The second step of a request. The user hears what detection has passed over, and the reporter learns the secrets. */
export function planRun(invocation: Invocation, request: PlanRequest): Plan {
  const { project, caller, settings, emit, reporter } = invocation;
  const plan = planTasks({ project, caller, settings, allows: (grant) => allows(invocation, grant) }, request);

  const environments = [...plan.byTask.values()].map(({ environment }) => environment);
  const warnings = environments.flatMap((environment) => [...environment.warnings, ...(environment.remarks ?? [])]);
  // Many tasks share a warning, each perhaps with a place of its own.
  const distinct = new Map(warnings.toReversed().map((warning) => [warning.message, warning]));
  for (const diagnostic of new Set(warnings.map((warning) => distinct.get(warning.message) ?? warning)))
    emit({ type: 'warning', diagnostic });
  for (const environment of environments) reporter.secrets.learnFrom(environment, caller);
  return { ...plan, request };
}

/** Whether the user allows a grant that a sandbox can also do without. */
export function allows({ project, caller, trust }: Invocation, grant: Grant): boolean {
  return (trust.isGiven && !grant.isUnasked) || isApproved(caller, project.root, grant);
}
