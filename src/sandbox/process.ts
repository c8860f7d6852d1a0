import { Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type { StreamName } from '../engine/connection.js';
import type { Container, Exec } from '../engine/container.js';
import { SandboxError } from '../model/errors.js';
import type { Output } from '../model/executor.js';
import { newMarker, OutputRelay } from '../model/output-relay.js';
import type { Supervisor } from './supervisor.js';
import { wrapper, WRAPPER_DESCRIPTORS, type WrapperOptions } from './wrapper-script.js';

export interface Launch extends Omit<WrapperOptions, 'id'> {
  readonly argv: readonly string[];
  readonly directory: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly input: boolean;
  readonly output: Output;
}

/** How long the engine may take to learn the status of an exec whose streams have ended, and to report a dead container. */
const SETTLE_MS = 500;

/** One command in a container, inside its wrapper. */
export class SandboxProcess {
  /** Whether the wrapper is still there, holding the streams. */
  connected = true;
  /** The wrapper's pid, which is also the id of the command's session and process group. */
  readonly started: Promise<number>;
  readonly exited: Promise<number>;
  readonly #relays = new Map<StreamName, OutputRelay>();

  static async launch(container: Container, supervisor: Supervisor, launch: Launch): Promise<SandboxProcess> {
    const id = newMarker();
    const reported = (event: string): Promise<number> =>
      new Promise((resolve) => supervisor.reports.on(id, (kind, value) => kind === event && resolve(Number(value))));
    const [started, exited] = [reported('started'), reported('exited')];
    const { script, variables } = wrapper({ ...launch, id }, launch.variables);
    const exec = await container.exec({
      argv: ['/bin/sh', '-c', script, 'runner', ...launch.argv],
      directory: launch.directory,
      variables,
      input: launch.input,
      terminal: launch.size !== undefined,
    });
    void exec.connection.closed.then(() => supervisor.reports.removeAllListeners(id));
    return new SandboxProcess(exec, supervisor, launch, started, exited);
  }

  private constructor(
    readonly exec: Exec,
    private readonly supervisor: Supervisor,
    { output, size }: Launch,
    started: Promise<number>,
    exited: Promise<number>,
  ) {
    this.#relays.set('stdout', new OutputRelay(output.stdout));
    if (!size) this.#relays.set('stderr', new OutputRelay(output.stderr));
    exec.connection.receive((stream, bytes) => this.#relays.get(stream)?.write(bytes));

    const disconnected = exec.connection.closed.then(() => {
      this.connected = false;
      for (const relay of this.#relays.values()) relay.end();
    });
    const failedToStart = disconnected.then(async () => {
      await this.#settle();
      throw new SandboxError('the command could not be started in the sandbox');
    });
    this.started = Promise.race([started, failedToStart]);
    this.exited = Promise.race([exited, disconnected.then(() => this.#statusOfKilledWrapper())]);
    this.exited.catch(() => undefined);
  }

  /** Whether Ctrl-C is a signal to the command itself: not a key to an editor, nor a signal to a job of its shell. */
  async hearsInterrupts(): Promise<boolean> {
    const pid = await this.started;
    const [modes, processes] = await Promise.all([
      this.supervisor.ask(`stty -a -F /proc/${pid}/fd/${WRAPPER_DESCRIPTORS.stdout}`),
      this.supervisor.processes(),
    ]);
    return !modes.includes('-isig') && processes.some((entry) => entry.pid === pid && entry.foregroundGroup === pid);
  }

  /** Resolves when everything written to the wrapper's streams so far has been passed on. */
  async drain(): Promise<void> {
    const pid = await this.started;
    if (!this.connected) return;
    const marker = newMarker();
    const arrivals = [...this.#relays.values()].map((relay) => relay.until(marker));
    // In the background, as the pipe may be full and the supervisor must keep answering.
    const sends = [...this.#relays.keys()].map(
      (stream) => `printf ${marker} >/proc/${pid}/fd/${WRAPPER_DESCRIPTORS[stream]} &`,
    );
    await Promise.all([this.supervisor.ask(sends.join(' ')), ...arrivals]);
  }

  /** Ends the wrapper, unless the command left something running that may still write to its streams. */
  async release(): Promise<void> {
    const pid = await this.started;
    const processes = await this.supervisor.processes();
    const startedSince = processes.filter((other) => other.pid > pid && (other.session === pid || other.parent === 1));
    if (startedSince.length === 0 && this.connected) await this.supervisor.ask(`kill -s KILL ${pid}`);
  }

  async #statusOfKilledWrapper(): Promise<number> {
    await this.#settle();
    const status = await this.exec.exitStatus();
    if (status === undefined) throw new SandboxError('the connection to the command in the sandbox was lost');
    return status;
  }

  #settle(): Promise<void> {
    return Promise.race([this.supervisor.lost, delay(SETTLE_MS)]);
  }
}

export function discard(): Writable {
  return new Writable({ write: (_chunk, _encoding, done) => done() });
}
