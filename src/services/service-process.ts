import { Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type { EngineContext } from '../engine/engine.js';
import type { ImageDetails } from '../engine/images.js';
import type { Environment, Service } from '../model/environment.js';
import { variableValues } from '../model/variables.js';
import type { Command, Session } from '../model/executor.js';
import type { Caller } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';
import { OutputTail } from '../system/output.js';
import { Stopper } from '../system/stopper.js';

const LOG_TAIL_BYTES = 8 * 1024;
const LINES_SHOWN = 20;
const RETRY_MS = 100;

export interface ServiceParts {
  readonly service: Service;
  readonly session: Session;
  /** What to run, where, and with which variables. */
  readonly command: Pick<Command, 'argv' | 'directory' | 'variables'>;
  readonly mask: (text: string) => string;
}

/** The service's own command, or else its image's. */
export function serviceCommand(
  service: Service,
  environment: Environment,
  image: Pick<ImageDetails, 'command' | 'directory'> | undefined,
  caller: Caller,
): ServiceParts['command'] {
  const [argv = [], directory = '/'] = service.command
    ? [service.command, environment.workdir]
    : [image?.command, image?.directory];
  if (argv.length > 0) return { argv, directory, variables: variableValues(environment, caller) };
  throw new SandboxError(`the image of the service \`${service.name}\` has no command`, {
    location: service.origin.locate?.(),
    hint: 'Set `command`.',
  });
}

/** Starts a service and waits until it is ready. A later failure is reported, unless `released` has been stopped. */
export async function runService(
  parts: ServiceParts,
  { emit, stopper }: Pick<EngineContext, 'emit' | 'stopper'>,
  released: Stopper,
): Promise<void> {
  released.throwIfStopped();
  const running = new ServiceProcess(parts);
  await stopper.race(running.awaitReady(released));
  emit({ type: 'detail', text: `the service \`${parts.service.name}\` is ready` });
  running.failed.catch((error: unknown) => {
    if (!released.signal && error instanceof SandboxError) emit({ type: 'error', diagnostic: error });
  });
}

/** A service's command, running until its container goes. */
class ServiceProcess {
  /** Rejects if the command fails. An exit with 0 is no failure, since the command may have left a daemon running. */
  readonly failed: Promise<never>;
  readonly #log = new OutputTail(LOG_TAIL_BYTES);
  #lastCheck = new OutputTail(LOG_TAIL_BYTES);

  constructor(private readonly parts: ServiceParts) {
    // No signal is passed on: a task that is cleaning up still needs its services.
    this.failed = this.#run(parts.command.argv, this.#log, new Stopper()).then(
      (status) =>
        status === 0
          ? new Promise<never>(() => undefined)
          : Promise.reject(this.#failure(`exited with status ${status}`)),
      () => Promise.reject(this.#failure('has lost its container')),
    );
    this.failed.catch(() => undefined);
  }

  async awaitReady(parent: Stopper): Promise<void> {
    const { ready, readySeconds } = this.parts.service;
    if (!ready) return;
    await parent.branch(async (stopper) => {
      const timer = setTimeout(() => stopper.stop('SIGKILL'), readySeconds * 1000);
      try {
        await stopper.race(Promise.race([this.#checkUntilReady(ready, stopper), this.failed]));
      } catch (error) {
        if (parent.signal || !stopper.signal) throw error;
        const said = this.#linesOf(this.#lastCheck);
        throw this.#failure(
          `was not ready after ${readySeconds}s`,
          `${said && `Its \`ready\` check said:${said}\n`}If it only needs longer, raise \`ready_timeout\`.`,
        );
      } finally {
        clearTimeout(timer);
        stopper.stop('SIGKILL');
      }
    });
  }

  async #checkUntilReady(argv: readonly string[], stopper: Stopper): Promise<void> {
    for (;;) {
      const output = new OutputTail(LOG_TAIL_BYTES);
      if ((await this.#run(argv, output, stopper)) === 0) return;
      this.#lastCheck = output;
      await delay(RETRY_MS, undefined, { signal: stopper.aborted });
    }
  }

  #run(argv: readonly string[], log: OutputTail, stopper: Stopper): Promise<number> {
    const sink = new Writable({
      write(bytes: Buffer, _encoding, done) {
        log.add(bytes);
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
