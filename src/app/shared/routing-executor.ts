import type { ClusterChoice } from '../../engine/cluster.js';
import { HostExecutor } from '../../host/executor.js';
import type { Environment } from '../../model/environment.js';
import type { Executor } from '../../model/executor.js';
import type { EnvironmentProbe } from '../../model/workspace-files.js';
import type { RunContext } from '../../run/context.js';
import type { EngineOptions } from './engine-executor.js';
import { noteUseOf } from '../../system/code-cache.js';
import { isWithin } from '../../system/paths.js';
import { lazily } from '../../system/promises.js';
import { trackControlFiles } from '../../trust/sandbox-changes.js';

export interface RoutingOptions extends Omit<EngineOptions, 'trackControlFiles'> {
  /** Present if sandboxes are to run on a cluster. */
  readonly cluster?: ClusterChoice;
}

type Sandboxing = Executor & EnvironmentProbe;

/** Sends each environment to the host or a sandbox. No engine's client is even loaded until one is needed. */
export function routingExecutor(options: RoutingOptions): Pick<RunContext, 'executor' | 'placement'> {
  const { caller, root, cluster } = options;
  const host: Executor = new HostExecutor(caller);
  let sandbox: Promise<Sandboxing> | undefined;
  async function loadSandboxes(): Promise<Sandboxing> {
    noteUseOf('sandbox');
    const { EngineExecutor } = await import('./engine-executor.js');
    return new EngineExecutor({
      ...options,
      trackControlFiles: (top) => trackControlFiles(caller, top, isWithin(top, root) ? root : top),
    });
  }
  const placement =
    cluster &&
    lazily(async () => {
      const { ClusterExecutor } = await import('../../cluster/executor.js');
      return new ClusterExecutor({ ...options, cluster });
    });
  const sandboxes = (): Promise<Sandboxing> => (sandbox ??= (placement ?? loadSandboxes)());
  const executorFor = async (environment: Environment): Promise<Executor> =>
    environment.sandbox.value ? sandboxes() : host;

  function onBoth<T>(action: (executor: Executor) => Promise<T>): Promise<(T | undefined)[]> {
    return Promise.all([action(host), sandbox?.then(action, () => undefined)]);
  }

  const executor: Sandboxing = {
    check: async (environment) => (await executorFor(environment)).check(environment),
    open: async (environment, stopper) => (await executorFor(environment)).open(environment, stopper),
    expectedSystemInfo: async (environment) => (await executorFor(environment)).expectedSystemInfo(environment),
    async filesOf(environment) {
      if (environment.sandbox.value) return (await sandboxes()).filesOf(environment);
      const { HostFiles } = await import('../../workspace/host-files.js');
      return new HostFiles(environment.root);
    },
    imagesOf: async (environment) =>
      environment.sandbox.value ? (await sandboxes()).imagesOf(environment) : { recipe: 'host' },
    allowHost: (pattern) => void sandbox?.then((executor) => executor.allowHost?.(pattern)),
    isBusy: async () => (await (await sandbox)?.isBusy?.()) ?? false,
    async killMarked(variable) {
      await onBoth((executor) => executor.killMarked(variable));
    },
    close: async (succeeded) => (await onBoth((executor) => executor.close(succeeded))).flatMap((sets) => sets ?? []),
  };
  return { executor, placement };
}
