import { NEUTRAL_ACCOUNT, type Environment, type Service } from '../model/environment.js';
import { inheritedNames } from '../model/variables.js';
import { settingValues } from './index.js';

/** A service's environment: the task's place, and of each setting what its descriptor gives a service. */
export function serviceEnvironment(task: Environment, service: Service): Environment {
  const { root, workdir, top, topdir, account, images } = task;
  return {
    ...settingValues(({ field, inService }) =>
      inService === 'inherited' ? task[field] : inService(task[field], service, task),
    ),
    root,
    workdir,
    top,
    topdir,
    images,
    service,
    withheld: [],
    declared: {},
    warnings: [],
    // Many servers refuse to run as root, and a sandbox has no way to become anyone else.
    account: account.uid === 0 ? NEUTRAL_ACCOUNT : account,
    owner: `service:${service.name}`,
  };
}

/** The environment, and those of its services. */
export function withServices(environment: Environment): Environment[] {
  return [environment, ...environment.services.map(({ value }) => serviceEnvironment(environment, value))];
}

/** The caller's variables whose values a task or a service may have, and that runner's own messages must not show. */
export function secretNamesOf({ variables, service }: Environment): string[] {
  return [...inheritedNames(variables), ...(service?.compose?.callerVariables ?? [])];
}
