// What a service runs and how it shows that it is ready, from its own settings and its image's.
import type { ImageDefaults } from '../engine/images.js';
import type { Environment, Service } from '../model/environment.js';
import type { Command } from '../model/executor.js';
import { variableValues } from '../model/variables.js';
import type { Caller } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';
import type { AwaitedPorts } from './readiness.js';

export interface ServiceLaunch {
  readonly command: Pick<Command, 'argv' | 'directory' | 'variables'>;
  readonly ports: AwaitedPorts;
  /** A command that succeeds once the service is ready. */
  readonly check?: readonly string[];
}

/** `isInPod` says that other containers share its ports, so that an open one may be another service's. */
export function launchOf(
  service: Service,
  environment: Environment,
  image: ImageDefaults | undefined,
  { caller, isInPod = false }: { readonly caller: Caller; readonly isInPod?: boolean },
): ServiceLaunch {
  const { compose } = service;
  const argv = service.command ?? [
    ...(compose?.entrypoint ?? image?.entrypoint ?? []),
    // The image's arguments were meant for its own entry point.
    ...(compose?.command ?? (compose?.entrypoint ? [] : (image?.arguments ?? []))),
  ];
  if (argv.length === 0) {
    throw new SandboxError(`the image of the service \`${service.name}\` has no command`, {
      location: service.origin.locate?.(),
      hint: 'Set `command`.',
    });
  }
  const directory = service.command ? environment.workdir : (compose?.directory ?? image?.directory ?? '/');
  const check = service.ready ?? (compose && image?.check);
  // A database's image is also used for its client, as in a sidecar that makes backups and opens no port.
  const [program = '-'] = compose?.command ?? [];
  const runsServer = !compose?.entrypoint && (program.startsWith('-') || program === image?.arguments[0]);
  const exposed = compose && runsServer ? (image?.ports ?? []) : [];
  const published = service.ports.map(({ target }) => target);
  return {
    command: { argv, directory, variables: variableValues(environment, caller) },
    ports: published.length > 0 ? published : exposed.length > 0 && !isInPod ? 'any' : exposed,
    check: check?.length ? check : undefined,
  };
}
