// Runs tasks on the host, as child processes. `HostExecutor`, here, starts and signals them, `pipes.ts` captures
// their output, and `process-table.ts` finds their descendants.

import { spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import type { ChangeSet } from '../model/changes.js';
import type { Command, Executor, Session } from '../model/executor.js';
import type { SystemInfo } from '../model/task-runtime.js';
import { HOST_PLATFORM, type Caller } from '../system/caller.js';
import { codeOf, ExitStatus, messageOf } from '../system/errors.js';
import { ignoredSignals, ignoringSignals } from '../system/ignored-signals.js';
import { sharedInput } from '../system/shared-input.js';
import type { Stopper } from '../system/stopper.js';
import { onSuspension } from '../system/suspension.js';
import { killMarked, TreeStopper } from '../system/tree-stopper.js';
import { GroupSignalDetector } from './group-signals.js';
import { capturePipes, feedingPipe, type FeedingPipe } from './pipes.js';
import { hostProcesses } from './process-table.js';

/** Runs commands as ordinary child processes, with the caller's variables. */
export class HostExecutor implements Executor, Session {
  #detector?: GroupSignalDetector;
  #input?: FeedingPipe;

  constructor(private readonly caller: Caller) {}

  check(): Promise<void> {
    return Promise.resolve();
  }

  open(): Promise<Session> {
    return Promise.resolve(this);
  }

  expectedSystemInfo(): Promise<SystemInfo> {
    return this.systemInfo();
  }

  systemInfo(): Promise<SystemInfo> {
    return Promise.resolve({ ...HOST_PLATFORM, variables: this.caller.variables });
  }

  isDirectory(path: string): Promise<boolean> {
    return Promise.resolve(existsSync(`${path}/.`));
  }

  killMarked(variable: string): Promise<void> {
    return killMarked(hostProcesses, variable);
  }

  close(): Promise<ChangeSet[]> {
    this.#detector?.close();
    return Promise.resolve([]);
  }

  async run(command: Command, stopper: Stopper): Promise<number> {
    const pipes = command.output && (await capturePipes(command.output));
    try {
      const outputs = pipes ? pipes.map(({ descriptor }) => descriptor) : (['inherit', 'inherit'] as const);
      const start = (input: 'inherit' | 'ignore' | number): Promise<number> =>
        this.#spawn(command, [input, ...outputs], stopper);
      if (command.output && !command.output.keepsInput) return await start('ignore');
      if (!sharedInput.isReadAhead) return await start('inherit');
      const input = (this.#input = this.#input?.isOpen ? this.#input : await feedingPipe());
      return await sharedInput.feed(input, () => start(input.descriptor));
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      const missing = codeOf(error) === 'ENOENT';
      const reason = missing
        ? 'command not found'
        : codeOf(error) === 'EACCES'
          ? 'permission denied'
          : codeOf(error) === 'E2BIG'
            ? 'too long for the system, which takes 128 KiB for a variable or an argument, and about 2 MiB in all'
            : messageOf(error);
      (command.output ?? process).stderr.write(`runner: ${command.argv[0] ?? ''}: ${reason}\n`);
      return missing ? ExitStatus.notFound : ExitStatus.notExecutable;
    } finally {
      if (pipes) await Promise.all(pipes.map((pipe) => pipe.drain()));
    }
  }

  async #spawn(command: Command, stdio: StdioOptions, stopper: Stopper): Promise<number> {
    // A detached command has its own session, by which its orphans can be found; but it cannot open /dev/tty, and gets
    // no Ctrl-C.
    const detached = command.killable && !command.interactive;
    const detector = detached ? undefined : (this.#detector ??= new GroupSignalDetector());
    const env = { ...this.caller.variables, PWD: command.directory, ...command.variables };
    const [program = '', ...args] = ignoringSignals(command.argv, env);
    const child = spawn(program, args, { cwd: command.directory, env, stdio, detached });
    const exited = once(child, 'exit') as Promise<[number | null, NodeJS.Signals]>;
    if (child.pid === undefined) return exited.then(() => ExitStatus.notExecutable);

    const tree = new TreeStopper(hostProcesses, child.pid, command.interactive, ignoredSignals());
    // Ctrl-Z reaches only runner's own process group.
    const release = detached ? onSuspension(tree) : undefined;
    let requests = Promise.resolve();
    const unlisten = stopper.listen((signal) => {
      requests = requests.then(async () => tree.request(signal, await detector?.groupWasSignalled()));
    });
    try {
      const [status, signal] = await exited;
      await requests;
      await tree.finish();
      return status ?? 128 + constants.signals[signal];
    } finally {
      unlisten();
      release?.();
    }
  }
}
