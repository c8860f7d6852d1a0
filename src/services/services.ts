import { randomBytes } from 'node:crypto';
import { LABEL } from '../engine/container-spec.js';
import { allowedHosts, type Environment, type Service } from '../model/environment.js';
import { serviceEnvironment } from '../model/service.js';
import { workspaceOf } from '../model/workspace.js';
import { allOrFirstFailure, remembered } from '../system/promises.js';
import { Stopper } from '../system/stopper.js';
import { locateRefusal, type NetworkLink } from '../sandbox/container-spec.js';
import { planSandbox, type SandboxPlan } from '../sandbox/plan.js';
import type { Sandboxes } from '../sandbox/sandboxes.js';
import type { SandboxSession } from '../sandbox/session.js';
import { runService, serviceCommand } from './service-process.js';

export interface PreparedServices {
  /** Resolves as soon as the task's container can be created. */
  readonly link: Promise<NetworkLink>;
  readonly ready: Promise<unknown>;
}

/** One invocation's services. Tasks with the same `network` share them, on a network that no other run is on. */
export class Services {
  readonly #networks = new Map<string, Promise<string>>();
  readonly #started = new Map<string, Promise<SandboxSession>>();
  /** Ends the waits for services that nobody needs any more. */
  readonly #stopper = new Stopper();

  constructor(
    private readonly sandboxes: Sandboxes,
    private readonly mask: (text: string) => string,
  ) {}

  /** Starts the task's services that are not running yet. Waits for `taskImage` first, so that they do not sit idle. */
  async start(task: Environment, taskImage: Promise<unknown>): Promise<PreparedServices> {
    const plans = task.services.map(({ value }) => ({
      service: value,
      plan: planSandbox(serviceEnvironment(task, value), this.sandboxes.context.inputs),
    }));
    await Promise.all([taskImage, ...plans.map(({ plan }) => this.sandboxes.imageFor(plan))]);
    const network = await this.#networkFor(task).catch((error: unknown) => {
      throw locateRefusal(error, task);
    });
    const sessions = plans.map(({ service, plan }) => {
      return remembered(this.#started, `${network} ${service.name}`, () => this.#start(service, plan, network));
    });
    const ready = Promise.all(sessions);
    async function hostsOf(started: readonly SandboxSession[]): Promise<Record<string, string>> {
      const addresses = await Promise.all(started.map(({ container }) => container.addressOn(network)));
      return Object.fromEntries(plans.map(({ service }, index) => [service.name, addresses[index] ?? '']));
    }
    const link =
      task.network?.value === 'host'
        ? ready.then(hostsOf).then((hosts) => ({ network, hosts }))
        : Promise.resolve({ network });
    return { link, ready };
  }

  /** Stops waiting for the services and reporting their failures. Call before their containers are removed. */
  release(): void {
    this.#stopper.stop('SIGKILL');
  }

  /** Call after the services' containers are removed. */
  async removeNetworks(): Promise<void> {
    const { engine } = this.sandboxes.context;
    await allOrFirstFailure(
      [...this.#networks.values()].map((network) =>
        network.then(
          (name) => engine.networks.remove(name),
          () => undefined,
        ),
      ),
    );
  }

  #networkFor(task: Environment): Promise<string> {
    const hosts = allowedHosts(task);
    const key = JSON.stringify([hosts?.toSorted(), workspaceOf(task).isReproducible]);
    const name = `runner-${randomBytes(6).toString('hex')}`;
    const labels = { [LABEL]: 'network', [`${LABEL}.project`]: task.root };
    const network =
      this.#networks.get(key) ??
      this.sandboxes.context.engine.networks.create(name, { labels, internal: hosts !== undefined }).then(() => name);
    this.#networks.set(key, network);
    return network;
  }

  async #start(service: Service, plan: SandboxPlan, network: string): Promise<SandboxSession> {
    const image = await this.sandboxes.imageFor(plan);
    const command = serviceCommand(service, plan.environment, image, this.sandboxes.context.caller);
    const session = await this.sandboxes.start(plan, image.id, { network });
    await runService({ service, session, command, mask: this.mask }, this.sandboxes.context, this.#stopper);
    return session;
  }
}
