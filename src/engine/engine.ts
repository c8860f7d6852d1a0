import type Docker from 'dockerode';
import type { Caller } from '../model/environment.js';
import type { Removable } from '../model/storage.js';
import { Container } from './container.js';
import { findEngine } from './discovery.js';
import { attempt, statusOf, unlessMissing } from './errors.js';
import { listHoldings, type Holdings } from './holdings.js';
import { Images } from './images.js';
import { findLeftovers } from './leftovers.js';
import { ownerLabel } from './owner.js';
import type { ContainerConfig } from './types.js';

/** The part of the Docker Engine API that runner uses. Paths carry no version, so any engine takes them as its own. */
export class Engine {
  readonly images: Images;
  #architecture?: Promise<string>;

  private constructor(
    private readonly docker: Docker,
    caller: Caller,
  ) {
    this.images = new Images(docker, caller);
  }

  static async connect(caller: Caller): Promise<Engine> {
    return new Engine(await findEngine(caller), caller);
  }

  /** `amd64`, `arm64`, … */
  architecture(): Promise<string> {
    return (this.#architecture ??= attempt('ask the engine its version', this.docker.version()).then(
      ({ Arch }) => Arch,
    ));
  }

  async createContainer(config: ContainerConfig): Promise<Container> {
    return new Container(await attempt('create the container', this.#create(config, {})));
  }

  /** Absent when the name is taken. */
  async createNamedContainer(name: string, config: ContainerConfig): Promise<Container | undefined> {
    const request = this.#create(config, { name }).catch((error: unknown) => {
      if (statusOf(error) !== 409) throw error;
      return undefined;
    });
    const handle = await attempt('create the container', request);
    return handle && new Container(handle);
  }

  /** What is returned goes by the container's id, since its name may soon be another's. */
  async findContainer(idOrName: string): Promise<Container | undefined> {
    const found = await attempt('look at a container', unlessMissing(this.docker.getContainer(idOrName).inspect()));
    return found && new Container(this.docker.getContainer(found.Id));
  }

  async containersUsing(volume: string): Promise<Container[]> {
    const found = await attempt(
      'list containers',
      this.docker.listContainers({ all: true, filters: { volume: [volume] } }),
    );
    return found.map(({ Id }) => new Container(this.docker.getContainer(Id)));
  }

  holdings(): Promise<Holdings> {
    return listHoldings(this.docker);
  }

  leftovers(): Promise<Removable[]> {
    return findLeftovers(this.docker);
  }

  /** A `sealed` network leads nowhere: not out, and not to the engine's own machine, which has no address on it. */
  async createNetwork(name: string, labels: Readonly<Record<string, string>>, sealed: boolean): Promise<void> {
    const seal = { Internal: true, Options: { 'com.docker.network.bridge.inhibit_ipv4': 'true' } };
    const request = {
      Name: name,
      Driver: 'bridge',
      Labels: { ...labels, ...ownerLabel() },
      ...(sealed && { ...seal, EnableIPv6: false }),
    };
    await attempt('create a network for the services', this.docker.createNetwork(request));
  }

  async removeNetwork(name: string): Promise<void> {
    await attempt(`remove the network ${name}`, unlessMissing(this.docker.getNetwork(name).remove()));
  }

  async removeVolume(name: string): Promise<void> {
    await attempt(`remove the volume ${name}`, unlessMissing(this.docker.getVolume(name).remove()));
  }

  #create(config: ContainerConfig, query: object): Promise<Docker.Container> {
    // Given one flat object, dockerode would repeat all of it in the address.
    return this.docker.createContainer({
      _query: query,
      _body: { ...config, Labels: { ...config.Labels, ...ownerLabel() } },
    } as ContainerConfig);
  }
}
