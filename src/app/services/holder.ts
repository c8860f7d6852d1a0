// The background process that holds a project's shared set of services. It ends when the last run has left.
import { once } from 'node:events';
import { closeSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import type { Emit } from '../../model/events.js';
import { Secrets } from '../../report/secrets.js';
import { homeOf } from '../../services/data.js';
import { decodeOrders, type ClientMessage, type HolderChannel } from '../../services/messages.js';
import type { ServiceOrder } from '../../services/service-container.js';
import { ServiceSet } from '../../services/service-set.js';
import { logFolderOf } from '../../services/set-folders.js';
import { currentCaller } from '../../system/caller.js';
import { Channel } from '../../system/channel.js';
import { digestOf } from '../../system/digest.js';
import { messageOf, RunnerError, type Diagnostic } from '../../system/errors.js';
import { concurrencyLimit } from '../../system/promises.js';
import { RotatingLog } from '../../system/rotating-log.js';
import { Stopper } from '../../system/stopper.js';
import { plainDiagnostic } from '../named/messages.js';
import { EngineExecutor } from '../shared/engine-executor.js';

/** How long the run that has started the holder has to connect. It may have been killed. */
const FIRST_CLIENT_MS = 30_000;

export function holdServices(address: string): Promise<void> {
  return new ServicesHolder().serve(address);
}

class ServicesHolder {
  readonly #caller = currentCaller();
  readonly #secrets = new Secrets();
  readonly #runs = new Set<HolderChannel>();
  /** What each service was started with. */
  readonly #orders = new Map<string, ServiceOrder>();
  readonly #inTurn = concurrencyLimit(1);
  readonly #ending = new Stopper();
  #executor?: EngineExecutor;
  #set?: Promise<ServiceSet>;
  #isKept = false;

  async serve(address: string): Promise<void> {
    const server = createServer((socket) => this.#accept(new Channel(socket)));
    // The starter holds a lock, and has found that nothing answers here.
    rmSync(address, { force: true });
    await once(server.listen(address), 'listening');
    closeSync(3);
    setTimeout(() => this.#endIfUnused(), FIRST_CLIENT_MS).unref();
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'] as const) process.on(signal, () => this.#ending.stop(signal));

    // The socket goes at once, so that a run which comes now starts a new holder.
    await new Promise((resolve) => this.#ending.listen(resolve));
    server.close();
    try {
      await this.#inTurn(async () => (await this.#set)?.leave());
    } finally {
      await this.#executor?.close(new Set());
    }
  }

  #accept(channel: HolderChannel): void {
    channel.onMessage = (message) => void this.#answer(channel, message).catch(() => channel.destroy());
    void channel.closed.then(() => this.#runs.delete(channel) && this.#endIfUnused());
  }

  #endIfUnused(): void {
    if (this.#runs.size === 0 && !this.#isKept) this.#ending.stop('SIGTERM');
  }

  async #answer(channel: HolderChannel, message: ClientMessage): Promise<void> {
    if (this.#ending.signal) return channel.destroy();
    if (message.type === 'join') return this.#join(channel, message.orders);
    if (message.type === 'start') return this.#inTurn(() => this.#start(channel, message));
    if (message.type !== 'status') this.#isKept = message.type === 'keep';
    const services = (await this.#set?.catch(() => undefined))?.statuses() ?? [];
    channel.send({ type: 'status', runs: this.#runs.size, isKept: this.#isKept, services });
    if (message.type === 'stop') this.#endIfUnused();
  }

  async #join(channel: HolderChannel, orders: string): Promise<void> {
    const wasUp = this.#set !== undefined;
    this.#runs.add(channel);
    try {
      const { network } = await (this.#set ??= this.#createSet(decodeOrders(orders)));
      channel.send({ type: 'joined', network, wasUp });
    } catch (error) {
      channel.send({ type: 'refused', error: diagnosticOf(error) });
    }
  }

  async #createSet(orders: readonly ServiceOrder[]): Promise<ServiceSet> {
    const [caller, emit, mask] = [this.#caller, this.#emit, this.#mask];
    const environments = orders.map(({ environment }) => environment);
    const [first] = environments;
    if (!first) throw new Error('a set of services was asked for with none');
    const stopper = new Stopper();
    this.#executor = EngineExecutor.forServices({ root: first.root, caller, emit, mask, stopper, environments });
    const logFor = ({ service, environment }: ServiceOrder): ((bytes: Buffer) => void) => {
      const log = new RotatingLog(logFolderOf(caller, homeOf(service, environment), service.name));
      return (bytes) => log.append(Buffer.from(mask(bytes.toString())));
    };
    return ServiceSet.create(await this.#executor.connect(), first, { isShared: true, mask, logFor });
  }

  /** Resolves once the services have been told to start. Each one's answer follows when it is ready, or has failed. */
  async #start(channel: HolderChannel, message: Extract<ClientMessage, { type: 'start' }>): Promise<void> {
    const set = await this.#set;
    if (!set || this.#ending.signal) return channel.destroy();
    const { id, secrets } = message;
    const orders = decodeOrders(message.orders);
    for (const secret of secrets) this.#secrets.add(secret);
    await set.remove([...this.#superseded(orders), ...this.#outdated(set, orders, channel)]);
    for (const [index, ready] of set.start(orders).entries()) {
      const name = orders[index]?.service.name ?? '';
      ready.then(
        (address) => {
          const lacksData = set.statuses().some((each) => each.name === name && each.lacksData);
          channel.send({ type: 'ready', id, name, address, lacksData });
        },
        (error: unknown) => channel.send({ type: 'failed', id, name, error: diagnosticOf(error) }),
      );
    }
  }

  /** The services whose data is now another's, as after a change of name. While other runs may need them, they stay. */
  #superseded(orders: readonly ServiceOrder[]): string[] {
    if (this.#runs.size > 1) return [];
    const wanted = orders.flatMap(({ service }) => service.data);
    return [...this.#orders].flatMap(([name, { service }]) => {
      const isTaken = wanted.some(
        ({ key, sharedWith }) => !sharedWith?.includes(name) && service.data.some((own) => own.key === key),
      );
      return isTaken && !orders.some((order) => order.service.name === name) ? name : [];
    });
  }

  /** The services to start again: those that have failed, and if no other run minds, those that could now be better. */
  #outdated(set: ServiceSet, orders: readonly ServiceOrder[], channel: HolderChannel): string[] {
    const statuses = set.statuses();
    return orders.flatMap((order) => {
      const { name } = order.service;
      const status = statuses.find((each) => each.name === name);
      const earlier = this.#orders.get(name);
      if (status && earlier && status.state !== 'failed') {
        const hasChanged = definitionOf(earlier) !== definitionOf(order);
        const message = `the service \`${name}\` keeps the settings that it was started with, as other runs use it`;
        if (hasChanged && this.#runs.size > 1) channel.send({ type: 'warning', diagnostic: { message } });
        if (this.#runs.size > 1 || !(hasChanged || status.lacksData)) return [];
      }
      this.#orders.set(name, order);
      return name;
    });
  }

  readonly #mask = (text: string): string => this.#secrets.mask(text);

  readonly #emit: Emit = (event) => {
    if (event.type !== 'warning' && event.type !== 'error') return;
    for (const run of this.#runs) run.send({ type: event.type, diagnostic: plainDiagnostic(event.diagnostic) });
  };
}

function definitionOf({ service, image, environment }: ServiceOrder): string {
  const { command, ready, ports, data, compose } = service;
  const values = [...environment.variables].map(([name, { value }]) => [name, value]);
  return digestOf([image.id, command, ready, ports, data, values, { ...compose, sight: undefined }]);
}

function diagnosticOf(error: unknown): Diagnostic {
  return error instanceof RunnerError ? plainDiagnostic(error) : { message: messageOf(error) };
}
