import type { Environment } from '../model/environment.js';

/** The part of a task's environment that its install gets. `isKept` chooses among the variables, by name. */
export function installEnvironment(
  task: Environment,
  purpose: 'download' | 'install',
  secrets: Environment['secrets'],
  isKept: (name: string) => boolean,
): Environment {
  return {
    ...task,
    network: purpose === 'download' || task.network?.value === 'host' ? undefined : task.network,
    variables: new Map([...task.variables].filter(([name, { value }]) => typeof value === 'string' && isKept(name))),
    secrets,
    // Such a port is where a secret's registry is.
    hostPorts: task.hostPorts.filter(({ value: port }) =>
      [...secrets.values()].some(({ value }) => value.some((host) => host.endsWith(`:${port}`))),
    ),
    patches: [],
    sshAgent: undefined,
    services: [],
    ports: [],
    stateKey: undefined,
  };
}
