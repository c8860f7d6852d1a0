import { noRegistry } from '../image/published.js';
import { settingsFor } from '../settings/index.js';
import { SandboxError } from '../system/errors.js';
import type { SandboxPlan } from '../sandbox/plan.js';

/** Throws for what a pod cannot give or enforce. Neither is ever quietly dropped. */
export function checkForCluster(plan: SandboxPlan): void {
  const { environment, recipe, registries } = plan;
  for (const { field, onCluster } of settingsFor('onCluster')) {
    const refusal = typeof onCluster === 'function' && onCluster(environment[field], environment);
    if (!refusal) continue;
    const { origin, what, hint } = refusal;
    throw new SandboxError(`a cluster cannot honour ${what}`, { location: origin.locate?.(), hint });
  }
  const [folder] = environment.dependencies ? registries.folders : [];
  if (folder)
    throw new SandboxError(`a pod cannot install from ${folder.path}, a registry that is a folder on this machine`, {
      hint: 'Serve it over HTTP. A pod can reach a registry on your loopback.',
    });
  if (recipe.build && environment.images.registry === undefined && !recipe.pins.entry?.image) throw noRegistry();
}
