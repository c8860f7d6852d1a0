import type { ClusterChoice } from '../../engine/cluster.js';
import type { FlagValues } from '../../settings/flags.js';
import { UsageError } from '../../system/errors.js';

export { settingsFromFlags } from '../../settings/flags.js';
export { fromHere } from '../../settings/keys/hide.js';

export interface ClusterFlags {
  readonly cluster?: boolean;
  readonly 'kube-context'?: string;
  readonly namespace?: string;
}

/** Only flags choose a cluster, so that no project can send its user's work or rights to one. */
export function clusterChoiceOf({
  cluster,
  'kube-context': context,
  namespace,
}: ClusterFlags): ClusterChoice | undefined {
  if (context === '' || namespace === '')
    throw new UsageError(`--${context === '' ? 'kube-context' : 'namespace'} needs a name`);
  return cluster ? { context, namespace } : undefined;
}

/** The flags that change a task's environment. `commands/cli/environment-flags.ts` declares them. */
export interface EnvironmentFlags extends ClusterFlags, FlagValues {
  readonly trust?: boolean;
}
