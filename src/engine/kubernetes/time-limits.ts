// How long runner and a cluster wait for each other, in seconds. docs/cluster.md states these.

/** How long a run's objects outlast runner's last sign of life. */
export const ABANDONED_SECONDS = 90;

/** How long runner tries to reach a cluster or a pod that it has lost. Shorter than the above by two renewals. */
export const RECONNECT_SECONDS = 60;

export const RENEWAL_SECONDS = 15;

/** How long a pod stays on a node after Kubernetes has found that the node does not answer. */
export const LOST_NODE_SECONDS = 10;

/** How long a pull may keep failing in a way that could pass. A node retries after 10 seconds, and then after 20 more. */
export const FAILING_PULL_SECONDS = 45;

/** How long a pod that has a node may take to start, which is mostly the pull. */
export const START_SECONDS = 600;

/** How long a pod may go without a node. The default lets an autoscaler add one. */
export function placementSeconds(): number {
  const seconds = Number(process.env.RUNNER_CLUSTER_WAIT);
  return seconds > 0 ? seconds : 180;
}
