import { isatty } from 'node:tty';
import type { Container } from '../engine/container.js';
import type { Emit } from '../model/events.js';
import type { Command, Session } from '../model/executor.js';
import type { Surroundings } from '../model/place.js';
import { quote } from '../model/shell.js';
import type { Stopper } from '../model/stopper.js';
import { killMarked, TreeStopper } from '../model/tree-stopper.js';
import { memoryKills } from './limits.js';
import { containerProcesses } from './process-table.js';
import { discard, SandboxProcess, type Launch } from './process.js';
import type { Supervisor } from './supervisor.js';
import { surveySurroundings, type Survey } from './survey.js';
import { hasTerminal, mayReadInput, Terminal } from './terminal.js';

export interface SessionParts {
  readonly container: Container;
  readonly supervisor: Supervisor;
  readonly image: string;
  readonly survey: Survey;
  readonly baseline: Readonly<Record<string, string>>;
  readonly emit: Emit;
  readonly memoryLimit?: number;
}

type Streams = Pick<Launch, 'input' | 'output' | 'size' | 'inputOf' | 'errorOf'>;

/** Runs commands in one container, connected to runner's streams as they would be on the host. */
export class SandboxSession implements Session {
  readonly #launched = new Set<SandboxProcess>();
  /** The wrapper that runner's input is piped to. Later commands read on from there, so what one leaves is not lost. */
  #inputHolder?: SandboxProcess;
  /** A pseudo-terminal would merge standard error into the output. When ours is redirected, this wrapper carries it. */
  #errorHolder?: SandboxProcess;
  #memoryKills = 0;
  #surroundings?: Promise<Surroundings>;

  constructor(private readonly parts: SessionParts) {}

  get image(): string {
    return this.parts.image;
  }

  addressOn(network: string): Promise<string | undefined> {
    return this.parts.container.addressOn(network);
  }

  async run(command: Command, stopper: Stopper): Promise<number> {
    if (!command.output && hasTerminal()) return this.#runOnTerminal(command, stopper);
    if ((!command.output || command.output.keepsInput) && mayReadInput()) return this.#runWithInput(command, stopper);
    const child = await this.#launch(command, { input: false, output: command.output ?? process });
    return this.#wait(child, command, stopper);
  }

  surroundings(): Promise<Surroundings> {
    return (this.#surroundings ??= surveySurroundings(this.parts.supervisor, this.parts.baseline));
  }

  async isDirectory(path: string): Promise<boolean> {
    return (await this.parts.supervisor.ask(`(cd ${quote(path)}) && echo yes`)) !== '';
  }

  killMarked(variable: string): Promise<void> {
    return killMarked(containerProcesses(this.parts.supervisor), variable);
  }

  disconnect(): void {
    for (const { exec } of this.#launched) exec.connection.socket.destroy();
  }

  async #runWithInput(command: Command, stopper: Stopper): Promise<number> {
    const earlier = this.#inputHolder?.connected ? this.#inputHolder : undefined;
    const child = await this.#launch(command, {
      input: !earlier,
      inputOf: await earlier?.started,
      output: command.output ?? process,
    });
    const { socket } = (this.#inputHolder = earlier ?? child).exec.connection;
    const endInput = (): void => void socket.end();
    process.stdin.on('error', endInput).pipe(socket);
    try {
      return await this.#wait(child, command, stopper);
    } finally {
      process.stdin.off('error', endInput).unpipe(socket).pause();
    }
  }

  async #runOnTerminal(command: Command, stopper: Stopper): Promise<number> {
    if (!isatty(2) && !this.#errorHolder?.connected) {
      const output = { stdout: discard(), stderr: process.stderr };
      this.#errorHolder = await this.#launch({ ...command, argv: ['/bin/sh', '-c', ':'] }, { input: false, output });
    }
    const terminal = new Terminal(this.parts.emit);
    const child = await this.#launch(command, {
      input: true,
      output: { stdout: terminal.screen, stderr: terminal.screen },
      size: terminal.size,
      errorOf: await this.#errorHolder?.started,
    });
    try {
      // Until the command is there to get it, Ctrl-C has to remain a signal to us.
      await child.started;
      terminal.connect(child.exec);
      const status = await this.#wait(child, command, stopper, terminal);
      await this.#errorHolder?.drain();
      if (terminal.interrupted && !command.interactive) stopper.stop('SIGINT');
      return status;
    } finally {
      terminal.restore();
    }
  }

  async #launch({ argv, directory, variables }: Command, streams: Streams): Promise<SandboxProcess> {
    const { container, supervisor, survey, baseline } = this.parts;
    const child = await SandboxProcess.launch(container, supervisor, {
      ...streams,
      argv,
      directory,
      variables: { ...baseline, ...variables },
      supervisorPid: survey.supervisorPid,
    });
    this.#launched.add(child);
    void child.exec.connection.closed.then(() => this.#launched.delete(child));
    return child;
  }

  /** A status of 137 only says SIGKILL. The kernel's own count says whether memory was the reason. */
  async #explainMemoryKills(): Promise<void> {
    const { supervisor, emit, memoryLimit } = this.parts;
    const kills = await memoryKills(supervisor);
    if (kills <= this.#memoryKills) return;
    this.#memoryKills = kills;
    const reason = memoryLimit
      ? `the sandbox is limited to ${Math.round(memoryLimit / 1024 ** 2)} MiB`
      : "the engine's machine has no more";
    emit({ type: 'error', diagnostic: { message: `a process was killed for running out of memory: ${reason}` } });
  }

  async #wait(child: SandboxProcess, command: Command, stopper: Stopper, terminal?: Terminal): Promise<number> {
    const pid = await child.started;
    // The wrapper has to outlive the command, to report its status.
    const tree = new TreeStopper(containerProcesses(this.parts.supervisor, pid), pid, command.interactive);
    const unlisten = stopper.listen((signal) => tree.request(signal));
    if (terminal) {
      terminal.onInterrupt = () =>
        void child.hearsInterrupts().then(
          (hears) => hears && tree.request('SIGINT', true),
          () => undefined,
        );
    }
    try {
      const status = await Promise.race([child.exited, this.parts.supervisor.lost]);
      await tree.finish();
      await child.drain();
      if (status !== 0) await this.#explainMemoryKills();
      if (child !== this.#inputHolder) child.release().catch(() => undefined);
      return status;
    } finally {
      unlisten();
    }
  }
}
