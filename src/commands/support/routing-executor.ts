import { HostExecutor } from '../../host/executor.js';
import type { Environment } from '../../model/environment.js';
import type { Executor } from '../../model/executor.js';
import type { SandboxOptions } from '../../sandbox/executor.js';

/** Sends each environment to the host or a sandbox. The Docker client is not even loaded until one is needed. */
export function routingExecutor(options: SandboxOptions): Executor {
  const host: Executor = new HostExecutor(options.caller);
  let sandbox: Promise<Executor> | undefined;

  async function executorFor(environment: Environment): Promise<Executor> {
    if (!environment.sandbox.value) return host;
    return (sandbox ??= import('../../sandbox/executor.js').then(
      ({ SandboxExecutor }) => new SandboxExecutor(options),
    ));
  }

  async function onBoth(action: (executor: Executor) => Promise<void>): Promise<void> {
    await Promise.all([action(host), sandbox?.then(action, () => undefined)]);
  }

  return {
    open: async (environment, stopper) => (await executorFor(environment)).open(environment, stopper),
    predict: async (environment) => (await executorFor(environment)).predict(environment),
    killMarked: (variable) => onBoth((executor) => executor.killMarked(variable)),
    close: () => onBoth((executor) => executor.close()),
  };
}
