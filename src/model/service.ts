import { NEUTRAL_ACCOUNT, type Environment, type Service } from './environment.js';
import { workspaceOf } from './workspace.js';

/**
 * A service's environment: the task's network and limits, read access to the project, and none of the task's grants.
 */
export function serviceEnvironment(task: Environment, service: Service): Environment {
  const { root, workdir, account, images, sandbox, locked, network, memory, cpus, workspace } = task;
  return {
    root,
    workdir,
    images,
    sandbox,
    locked,
    memory,
    cpus,
    service,
    top: task.top,
    topdir: task.topdir,
    hide: task.hide,
    secrets: new Map(),
    hostPorts: [],
    withheld: [],
    declared: {},
    warnings: [],
    // Many servers refuse to run as root, and a sandbox has no way to become anyone else.
    account: account.uid === 0 ? NEUTRAL_ACCOUNT : account,
    owner: `service:${service.name}`,
    network: network?.value === 'host' ? undefined : network,
    workspace: workspaceOf(task).isReproducible ? workspace : { value: 'read-only', origin: service.origin },
    image: service.image,
    packages: service.packages ?? [],
    setup: service.setup ?? [],
    variables: service.variables ?? new Map(),
    patches: [],
    ports: [],
    outputs: [],
    services: [],
  };
}

/** The environment, and those of its services. */
export function withServices(environment: Environment): Environment[] {
  return [environment, ...environment.services.map(({ value }) => serviceEnvironment(environment, value))];
}
