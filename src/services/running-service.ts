import type { Service } from '../model/environment.js';
import type { Emit } from '../model/events.js';
import { RunnerError, SandboxError } from '../system/errors.js';
import { Stopper } from '../system/stopper.js';
import { ServiceProcess, type ServiceParts } from './service-process.js';

export type ServiceState = 'starting' | 'running' | 'ended' | 'failed';

/** One service on an engine or in a pod, from the wait for its container to its end. */
export class RunningService {
  state: ServiceState = 'starting';
  /** Resolves once its command has begun. */
  readonly started: Promise<ServiceProcess>;
  readonly ready: Promise<void>;
  readonly #released = new Stopper();

  /** `find` has to know the services that this one depends on by the time that `entering` has settled. */
  constructor(
    readonly service: Service,
    entering: Promise<ServiceParts>,
    find: (name: string) => RunningService | undefined,
    private readonly emit: Emit,
  ) {
    this.started = entering.then(async (parts) => {
      await this.#released.race(this.#awaitDependencies(find));
      return new ServiceProcess(parts);
    });
    this.ready = this.started.then((running) => this.#awaitReady(running));
    this.ready.catch(() => (this.state = 'failed'));
  }

  /** Stops waiting for the service and reporting its failure. Call before its container is removed. */
  release(): void {
    this.#released.stop('SIGKILL');
  }

  /** Releases the service, and ends its command in good order. */
  async stop(): Promise<void> {
    this.release();
    await this.started.then((running) => running.stop()).catch(() => undefined);
  }

  async #awaitDependencies(find: (name: string) => RunningService | undefined): Promise<void> {
    for (const { name, onlyStarted } of this.service.compose?.dependsOn ?? []) {
      const other = find(name);
      await (onlyStarted ? other?.started : other?.ready)?.catch(() => {
        throw new SandboxError(`the service \`${this.service.name}\` needs \`${name}\`, which has failed`);
      });
    }
  }

  async #awaitReady(running: ServiceProcess): Promise<void> {
    await running.awaitReady(this.#released);
    this.state = 'running';
    this.emit({ type: 'detail', text: `the service \`${this.service.name}\` is ready` });
    running.ended.then(
      () => (this.state = this.service.compose ? 'ended' : 'running'),
      (error: unknown) => {
        this.state = 'failed';
        if (!this.#released.signal && error instanceof SandboxError) this.emit({ type: 'error', diagnostic: error });
      },
    );
  }
}

/** Resolves with whether `work` for a service has succeeded. If the service was not asked for, a failure is only a warning. */
export async function unlessOptional({ isOptional }: Service, work: Promise<unknown>, emit: Emit): Promise<boolean> {
  try {
    await work;
    return true;
  } catch (error) {
    // As in a shell, a status over 128 stands for a signal.
    if (!isOptional || !(error instanceof RunnerError) || error.status > 128) throw error;
    const { message, location } = error;
    const hint = [error.hint ?? [], 'The task runs without it. --no-services starts none.'].flat().join('\n');
    emit({ type: 'warning', diagnostic: { message, location, hint } });
    return false;
  }
}
