// A service's container on an engine: its volumes, its copies of files, and its ports on the host.
import type { ContainerSpec, NamedNetwork, VolumeMount } from '../engine/container-spec.js';
import { NameTakenError } from '../engine/errors.js';
import type { ImageDetails } from '../engine/images.js';
import { allowedHosts, runsAsBuilt, type Environment, type Service } from '../model/environment.js';
import { listenOnHost } from '../network/host-listener.js';
import type { SandboxContext } from '../sandbox/context.js';
import { withSandbox } from '../sandbox/life.js';
import { OpenSandboxes } from '../sandbox/open-sandboxes.js';
import { planSandbox } from '../sandbox/plan.js';
import type { SandboxSession } from '../sandbox/session.js';
import { monotonicTime } from '../system/clock.js';
import { digestOf } from '../system/digest.js';
import { SandboxError } from '../system/errors.js';
import { acquireLock, isLocked } from '../system/lock.js';
import { dataFolders, homeOf, keptVolume, scratchVolume } from './data.js';
import { serviceFiles } from './files.js';

/** How long the last container that had a service's data may take to go: to finish starting, and then to stop. */
const HANDOVER_MS = 90_000;
const POLL_MS = 250;

/** All that it takes to start a service. It is data, so that another process can be sent it. */
export interface ServiceOrder {
  readonly service: Service;
  /** The service's own. */
  readonly environment: Environment;
  readonly image: ImageDetails;
}

export class ServiceContainer {
  /** Whether it has the project's data, and not volumes that go with it. */
  keepsData = false;
  /** Whether the project's data is being made for the first time. */
  hasNewData = false;
  /** The published ports that the host's loopback has. */
  hostPorts: readonly number[] = [];
  scratchVolumes: readonly string[] = [];
  readonly #life = new OpenSandboxes();
  #unlock?: () => void;

  constructor(
    private readonly context: SandboxContext,
    private readonly order: ServiceOrder,
    private readonly network: string,
    private readonly isShared: boolean,
  ) {}

  async open(): Promise<SandboxSession> {
    const { service, environment, image } = this.order;
    const { engine, caller, emit } = this.context;
    const folders = dataFolders(service, image.volumes);
    const home = homeOf(service, environment);
    if (this.isShared) {
      const volumes = folders.map((folder) => keptVolume(home, service.name, folder, caller));
      this.hasNewData = (await Promise.all(volumes.map(({ name }) => engine.storage.hasVolume(name)))).includes(false);
      const session = await this.#startUnlessInUse(home, volumes);
      if (session) return session;
      const message = `sandboxes with another \`network\` or \`hide\` have the service \`${service.name}\`, so this run gets an empty one, which is not kept`;
      if (folders.length > 0) emit({ type: 'warning', diagnostic: { message } });
    }
    // An image's own volumes go with its container in any case.
    const volumes = service.data.map((folder) => scratchVolume(this.network, environment.root, folder));
    this.scratchVolumes = volumes.map(({ name }) => name);
    return this.#start(volumes, {});
  }

  /** Tells other sets that the data is about to be free, so that they wait for it. */
  beginToClose(): void {
    this.#unlock?.();
  }

  close(): Promise<void> {
    this.beginToClose();
    return this.#life.close();
  }

  /**
   * Two servers on one folder would ruin it. So the container that has the data has a fixed name, which the engine gives
   * to one at a time. Resolves with undefined if a set that is not stopping has it.
   */
  async #startUnlessInUse(home: string, volumes: readonly VolumeMount[]): Promise<SandboxSession | undefined> {
    const { engine, caller, stopper } = this.context;
    const { service } = this.order;
    const name = `runner-service-${service.name}-${digestOf([home, caller.uid])}`;
    const inUse = [name, engine.address];
    for (const deadline = monotonicTime() + HANDOVER_MS; monotonicTime() < deadline;) {
      if (isLocked(inUse)) return undefined;
      const [other] = await engine.list({ name });
      if (other) {
        await stopper.race(other.waitUntilGone(POLL_MS));
        continue;
      }
      try {
        const session = await this.#startPublished(volumes, name);
        this.#unlock = await acquireLock(inUse);
        this.keepsData = true;
        return session;
      } catch (error) {
        if (!(error instanceof NameTakenError)) throw error;
      }
    }
    throw new SandboxError(`the data of the service \`${service.name}\` is in use by the container ${name}`, {
      hint: `If no run needs that, end it with \`docker rm --force ${name}\`.`,
    });
  }

  async #startPublished(volumes: readonly VolumeMount[], name: string): Promise<SandboxSession> {
    const ports = await this.#freePorts();
    try {
      const session = await this.#start(volumes, { name, ports });
      this.hostPorts = ports.map(({ host }) => host);
      return session;
    } catch (error) {
      // A port may have been taken since, or be in use only within the engine. Engines word that in many ways.
      if (ports.length === 0 || error instanceof NameTakenError || !(error instanceof SandboxError)) throw error;
      return this.#start(volumes, { name });
    }
  }

  async #freePorts(): Promise<NonNullable<ContainerSpec['ports']>> {
    const { service, environment } = this.order;
    if (allowedHosts(environment) || !this.context.engine.isLocal) return [];
    const free = [];
    for (const { published: host, target: container } of service.ports) {
      const probe = host && (await listenOnHost(undefined, host, (client) => client.destroy()).catch(() => undefined));
      if (!probe) continue;
      probe.close();
      free.push({ host: probe.port, container });
    }
    return free;
  }

  #start(volumes: readonly VolumeMount[], changes: Pick<ContainerSpec, 'name' | 'ports'>): Promise<SandboxSession> {
    const { context } = this;
    const { service, environment, image } = this.order;
    const plan = {
      ...planSandbox(environment, context.inputs),
      volumes: () => volumes,
      ownDirectories: runsAsBuilt(environment) ? [] : volumes.map(({ target }) => target),
      files: serviceFiles(service, image.volumes, context.caller),
    };
    const network = joining(this.network, environment, [service.name, ...(service.compose?.aliases ?? [])]);
    return this.#life.open((use) =>
      withSandbox(context, plan, { image: image.id, changes: { ...changes, network } }, use),
    );
  }
}

export function joining(name: string, environment: Environment, aliases: readonly string[] = []): NamedNetwork {
  return { name, aliases, blocksOutsideNames: allowedHosts(environment) !== undefined };
}
