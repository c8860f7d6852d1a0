import type Docker from 'dockerode';
import type { Caller } from '../model/environment.js';
import { Container } from './container.js';
import { findEngine } from './discovery.js';
import { attempt, statusOf } from './errors.js';
import { followProgress, type OnProgress } from './progress.js';
import type { ContainerConfig, ImageDetails } from './types.js';

export interface Transfer {
  readonly onProgress: OnProgress;
  readonly abortSignal: AbortSignal;
}

export interface BuildRequest extends Transfer {
  readonly context: NodeJS.ReadableStream;
  readonly tag: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly args: Readonly<Record<string, string>>;
}

/** The part of the Docker Engine API that runner uses. Paths carry no version, so any engine takes them as its own. */
export class Engine {
  private constructor(private readonly docker: Docker) {}

  static async connect(caller: Caller): Promise<Engine> {
    return new Engine(await findEngine(caller));
  }

  async findImage(reference: string): Promise<ImageDetails | undefined> {
    const request = this.docker
      .getImage(reference)
      .inspect()
      .then(
        ({ Id, Config }) => ({ id: Id, labels: { ...Config.Labels } }),
        (error: unknown) => {
          if (statusOf(error) === 404) return undefined;
          throw error;
        },
      );
    return attempt(`look up the image ${reference}`, request);
  }

  async pull(reference: string, { onProgress, abortSignal }: Transfer): Promise<void> {
    const request = this.docker.pull(reference, { abortSignal });
    await attempt(
      `pull ${reference}`,
      request.then((response) => followProgress(response, onProgress)),
    );
  }

  async build({ context, tag, labels, args, onProgress, abortSignal }: BuildRequest): Promise<void> {
    const request = this.docker.buildImage(context, { t: tag, labels, buildargs: args, forcerm: true, abortSignal });
    await attempt(
      'build the image',
      request.then((response) => followProgress(response, onProgress)),
    );
  }

  /** Makes an image of a root file system. `changes` are Dockerfile instructions. */
  async importImage(archive: string, reference: string, changes: readonly string[], transfer: Transfer): Promise<void> {
    const options = { repo: reference, changes: changes.join('\n'), abortSignal: transfer.abortSignal };
    const request = this.docker.importImage(archive, options);
    await attempt(
      'import the image',
      request.then((response) => followProgress(response, transfer.onProgress)),
    );
  }

  async createContainer(config: ContainerConfig): Promise<Container> {
    // Given one flat object, dockerode would repeat all of it in the address.
    const request = { _query: {}, _body: config } as ContainerConfig;
    return new Container(await attempt('create the container', this.docker.createContainer(request)));
  }
}
