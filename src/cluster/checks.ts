import { noRegistry } from '../image/published.js';
import { SandboxError } from '../system/errors.js';
import type { SandboxPlan } from '../sandbox/plan.js';

/** Throws for what a pod cannot give or enforce. Neither is ever quietly dropped. */
export function checkForCluster(plan: SandboxPlan): void {
  const { environment, recipe, registries } = plan;
  const {
    patches: [patch],
    network,
    stateKey,
    interactive,
    images,
  } = environment;
  const refusals = [
    {
      setting: patch,
      what: `the patch ${patch?.value.path}`,
      hint: "A pod cannot see this machine's files. Put what the task needs in the project, or pass it in a variable.",
    },
    {
      setting: network?.value === 'default' ? undefined : network,
      what: `\`network = ${JSON.stringify(network?.value)}\``,
      hint: "A pod has the cluster's network, which only a NetworkPolicy can limit. To accept that, pass --network default.",
    },
    { setting: stateKey, what: 'a state key', hint: 'Nothing of a pod lasts. The shared cache keeps results.' },
    {
      setting: interactive?.value ? interactive : undefined,
      what: 'an interactive task',
      hint: 'A command in a pod has no terminal.',
    },
  ];
  for (const { setting, what, hint } of refusals)
    if (setting)
      throw new SandboxError(`a cluster cannot honour ${what}`, { location: setting.origin.locate?.(), hint });
  const [folder] = environment.dependencies ? registries.folders : [];
  if (folder)
    throw new SandboxError(`a pod cannot install from ${folder.path}, a registry that is a folder on this machine`, {
      hint: 'Serve it over HTTP. A pod can reach a registry on your loopback.',
    });
  if (recipe.build && images.registry === undefined && !recipe.pins.entry?.image) throw noRegistry();
}
