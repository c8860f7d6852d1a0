import { randomBytes } from 'node:crypto';
import { LABEL } from '../engine/container-spec.js';
import { allowedHosts, type Environment, type Service } from '../model/environment.js';
import { serviceEnvironment } from '../settings/service.js';
import { workspaceOf } from '../model/workspace.js';
import { locateRefusal } from '../sandbox/container-spec.js';
import { imageFor, type SandboxContext } from '../sandbox/context.js';
import { withSandbox, type Launch } from '../sandbox/life.js';
import type { OpenSandboxes } from '../sandbox/open-sandboxes.js';
import { planSandbox, type SandboxPlan } from '../sandbox/plan.js';
import type { SandboxSession } from '../sandbox/session.js';
import { allOrFirstFailure, remembered } from '../system/promises.js';
import { Stopper } from '../system/stopper.js';
import { runService, serviceCommand } from './service-process.js';

export interface PreparedServices {
  /** What lets the task's container reach the services. Resolves as soon as that container can be created. */
  readonly changes: Promise<Launch['changes']>;
  readonly ready: Promise<unknown>;
}

/** One invocation's services. Tasks with the same `network` share them, on a network that no other run is on. */
export class Services {
  readonly #networks = new Map<string, Promise<string>>();
  readonly #started = new Map<string, Promise<SandboxSession>>();
  /** Ends the waits for services that nobody needs any more. */
  readonly #stopper = new Stopper();

  constructor(
    private readonly context: SandboxContext,
    private readonly sandboxes: OpenSandboxes,
    private readonly mask: (text: string) => string,
  ) {}

  /** Starts the task's services that are not running yet. Waits for `taskImage` first, so that they do not sit idle. */
  async start({ environment: task, container }: SandboxPlan, taskImage: Promise<unknown>): Promise<PreparedServices> {
    const plans = task.services.map(({ value }) => ({
      service: value,
      plan: planSandbox(serviceEnvironment(task, value), this.context.inputs),
    }));
    await Promise.all([taskImage, ...plans.map(({ plan }) => imageFor(this.context, plan))]);
    const network = await this.#networkFor(task).catch((error: unknown) => {
      throw locateRefusal(error, task);
    });
    const ready = Promise.all(
      plans.map(({ service, plan }) =>
        remembered(this.#started, `${network} ${service.name}`, () => this.#start(service, plan, network)),
      ),
    );
    if (task.network?.value !== 'host') return { changes: Promise.resolve(joining(network, task, [])), ready };
    // A container on the host's network can join no other, so it is told the services' addresses.
    const changes = ready.then(async (sessions) => {
      const addresses = await Promise.all(sessions.map((session) => session.container.addressOn(network)));
      const hosts = Object.fromEntries(plans.map(({ service }, index) => [service.name, addresses[index] ?? '']));
      return { hosts: { ...container.hosts, ...hosts } };
    });
    return { changes, ready };
  }

  /** Stops waiting for the services and reporting their failures. Call before their containers are removed. */
  release(): void {
    this.#stopper.stop('SIGKILL');
  }

  /** Call after the services' containers are removed. */
  async removeNetworks(): Promise<void> {
    const { engine } = this.context;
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
    return remembered(this.#networks, key, async () => {
      const name = `runner-${randomBytes(6).toString('hex')}`;
      const labels = { [LABEL]: 'network', [`${LABEL}.project`]: task.root };
      await this.context.engine.networks.create(name, { labels, internal: hosts !== undefined });
      return name;
    });
  }

  async #start(service: Service, plan: SandboxPlan, network: string): Promise<SandboxSession> {
    const { context, mask } = this;
    const image = await imageFor(context, plan);
    const command = serviceCommand(service, plan.environment, image, context.caller);
    const launch = { image: image.id, changes: joining(network, plan.environment, [service.name]) };
    const session = await this.sandboxes.open((use) => withSandbox(context, plan, launch, use));
    await runService({ service, session, command, mask }, context, this.#stopper);
    return session;
  }
}

function joining(name: string, environment: Environment, aliases: readonly string[]): Launch['changes'] {
  return { network: { name, aliases, blocksOutsideNames: allowedHosts(environment) !== undefined } };
}
