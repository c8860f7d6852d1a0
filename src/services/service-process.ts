import { Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type { Service } from '../model/environment.js';
import type { SandboxSession } from '../sandbox/session.js';
import { SandboxError } from '../system/errors.js';
import { OutputTail } from '../system/output.js';
import { Stopper } from '../system/stopper.js';
import type { ServiceLaunch } from './launch.js';
import { awaitPorts } from './readiness.js';

const LOG_TAIL_BYTES = 8 * 1024;
const LINES_SHOWN = 20;
const RETRY_MS = 100;

export interface ServiceParts extends ServiceLaunch {
  readonly service: Service;
  readonly session: SandboxSession;
  readonly mask: (text: string) => string;
  /** Is given all that the command prints. */
  readonly onOutput?: (bytes: Buffer) => void;
}

const never = (): Promise<never> => new Promise(() => undefined);

/** A service's command, running until it is stopped or its container goes. */
export class ServiceProcess {
  /** Rejects if the command fails. An exit with 0 is no failure, since the command may have left a daemon running. */
  readonly failed: Promise<never>;
  /** Resolves if the command exits with 0. */
  readonly ended: Promise<void>;
  readonly #log = new OutputTail(LOG_TAIL_BYTES);
  /** Not the run's: a task that is cleaning up after a signal still needs its services. */
  readonly #stopper = new Stopper();
  /** What the wait for the service has last been held up by. */
  #delay = (): string => '';

  constructor(private readonly parts: ServiceParts) {
    const onOutput = (bytes: Buffer): void => {
      this.#log.add(bytes);
      parts.onOutput?.(bytes);
    };
    this.ended = this.#run(parts.command.argv, onOutput, this.#stopper).then(
      (status) => (status === 0 ? undefined : Promise.reject(this.#failure(`exited with status ${status}`))),
      () => Promise.reject(this.#failure('has lost its container')),
    );
    this.failed = this.ended.then(never);
    this.failed.catch(() => undefined);
  }

  /** Lets the command save its data: SIGTERM, and SIGKILL ten seconds later. */
  async stop(): Promise<void> {
    this.#stopper.stop('SIGTERM');
    await this.ended.catch(() => undefined);
  }

  async awaitReady(parent: Stopper): Promise<void> {
    const { compose, readySeconds } = this.parts.service;
    await parent.branch(async (stopper) => {
      const timer = setTimeout(() => stopper.stop('SIGKILL'), readySeconds * 1000);
      try {
        // In Compose no daemon outlives its command, so a service that has ended has done its work.
        const end = compose ? this.ended : this.failed;
        await stopper.race(compose?.runsToEnd ? end : Promise.race([this.#checkUntilReady(stopper), end]));
      } catch (error) {
        if (parent.signal || !stopper.signal) throw error;
        const remedy = compose ? "its health check's `start_period`" : '`ready_timeout`';
        throw this.#failure(
          `was not ready after ${readySeconds}s`,
          `${this.#delay()}If it only needs longer, raise ${remedy}.`,
        );
      } finally {
        clearTimeout(timer);
        stopper.stop('SIGKILL');
      }
    });
  }

  async #checkUntilReady(stopper: Stopper): Promise<void> {
    const { session, ports, check, service } = this.parts;
    const awaited = ports === 'any' ? 'any port' : `port ${ports.join(' or ')}`;
    this.#delay = () => `It does not listen on ${awaited}, other than on its own loopback.\n`;
    await awaitPorts(session.shell, ports, stopper);
    this.#delay = () => '';
    while (check) {
      const output = new OutputTail(LOG_TAIL_BYTES);
      if ((await this.#run(check, (bytes) => output.add(bytes), stopper)) === 0) return;
      const said = this.#linesOf(output);
      this.#delay = () => said && `Its ${service.compose ? 'health' : '`ready`'} check said:${said}\n`;
      await delay(RETRY_MS, undefined, { signal: stopper.aborted });
    }
  }

  #run(argv: readonly string[], onOutput: (bytes: Buffer) => void, stopper: Stopper): Promise<number> {
    const sink = new Writable({
      write(bytes: Buffer, _encoding, done) {
        onOutput(bytes);
        done();
      },
    });
    const output = { stdout: sink, stderr: sink };
    return this.parts.session.run(
      { ...this.parts.command, argv, interactive: false, killable: false, output },
      stopper,
    );
  }

  #linesOf(log: OutputTail): string {
    const lines = log
      .text(this.parts.mask)
      .split(/\r?\n/)
      .filter((line) => line.trim() !== '');
    return lines
      .slice(-LINES_SHOWN)
      .map((line) => `\n  ${line}`)
      .join('');
  }

  #failure(what: string, hint?: string): SandboxError {
    const { name, origin } = this.parts.service;
    const lines = this.#linesOf(this.#log);
    return new SandboxError(
      `the service \`${name}\` ${what}${lines ? `; its last lines:${lines}` : ', and printed nothing'}`,
      {
        location: origin.locate?.(),
        hint,
      },
    );
  }
}
