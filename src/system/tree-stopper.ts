import { setTimeout as delay } from 'node:timers/promises';
import { monotonicTime } from './clock.js';
import { processTree, type ProcessEntry } from './processes.js';
import type { StopSignal } from './stopper.js';

/** The processes of the host, or of a container. */
export interface ProcessTable {
  list(): Promise<readonly ProcessEntry[]>;
  signal(signal: StopSignal | 'SIGSTOP' | 'SIGCONT', pids: readonly number[]): Promise<void>;
  /** The pids of the processes that were started with this variable set. */
  marked(variable: string): Promise<readonly number[]>;
}

/** How long a command has to clean up. After Ctrl-C someone is watching, and can press it again. */
const GRACE_MS: Partial<Record<StopSignal, number>> = { SIGTERM: 10_000, SIGHUP: 10_000, SIGPIPE: 500 };

/** Wrappers such as `timeout` and npm deliver one request twice in quick succession. */
const SAME_REQUEST_MS = 200;

/** A process that SIGKILL has not ended in this time belongs to another user or is stuck in the kernel. */
const KILL_TIMEOUT_MS = 2_000;

const POLL_MS = 20;

/** Passes stop requests on to a command's process tree: politely at first, with SIGKILL if repeated or ignored. */
export class TreeStopper {
  /** A parent's death hides its children from the tree, so those once seen are remembered. */
  #members: readonly number[];
  #first?: { readonly signal: StopSignal; readonly at: number };
  #killedAt?: number;
  #timer?: NodeJS.Timeout;
  #sending: Promise<void> = Promise.resolve();

  constructor(
    private readonly table: ProcessTable,
    leader: number,
    private readonly interactive: boolean,
    /** The signals that the command was started to ignore. */
    private readonly ignored: readonly NodeJS.Signals[] = [],
  ) {
    this.#members = [leader];
  }

  /** `delivered` says that the tree has already had this signal from elsewhere. */
  request(signal: StopSignal, delivered = false): void {
    if (delivered && signal === 'SIGINT' && this.interactive) return;
    if (this.#first) {
      if (signal === 'SIGKILL' || monotonicTime() - this.#first.at > SAME_REQUEST_MS) this.#send('SIGKILL');
      return;
    }
    this.#first = { signal, at: monotonicTime() };
    if (!delivered) this.#send(this.#heardAs(signal));
    const grace = GRACE_MS[signal];
    if (grace !== undefined) this.#timer = setTimeout(() => this.#send('SIGKILL'), grace).unref();
  }

  /**
   * Call when the command has exited. A shell dies of SIGTERM at once while its children are still cleaning up, so
   * they are waited for. Not so after Ctrl-C: the shell has waited itself, and its background jobs ignore that signal.
   */
  async finish(): Promise<void> {
    await this.#sending;
    const waits = this.#killedAt !== undefined || this.#timer !== undefined;
    while (waits) {
      const survivors = await this.#survivors();
      if (survivors.length === 0) break;
      if (this.#killedAt !== undefined) {
        if (monotonicTime() - this.#killedAt > KILL_TIMEOUT_MS) break;
        await this.table.signal('SIGKILL', survivors);
      }
      await delay(POLL_MS);
    }
    clearTimeout(this.#timer);
  }

  /**
   * Suspends the tree with SIGSTOP, since the kernel drops SIGTSTP for a process group that has no shell to resume it.
   */
  async suspend(): Promise<void> {
    // The second round catches what was started during the first.
    for (let round = 0; round < 2; round++) await this.table.signal('SIGSTOP', await this.#survivors());
  }

  async resume(): Promise<void> {
    await this.table.signal('SIGCONT', await this.#survivors());
  }

  /** The signal that asks this command to end. Interactive shells ignore SIGTERM, but leave when their terminal hangs up. */
  #heardAs(signal: StopSignal): StopSignal {
    if (signal !== 'SIGTERM' && signal !== 'SIGHUP') return signal;
    if (this.ignored.includes('SIGHUP')) return 'SIGTERM';
    return this.interactive ? 'SIGHUP' : signal;
  }

  #send(signal: StopSignal): void {
    if (signal === 'SIGKILL') this.#killedAt ??= monotonicTime();
    this.#sending = this.#sending.then(async () => this.table.signal(signal, await this.#survivors()));
  }

  async #survivors(): Promise<readonly number[]> {
    const processes = await this.table.list();
    const tree = processTree(processes, this.#members);
    this.#members = [...new Set([...this.#members, ...tree])];
    return tree;
  }
}

/**
 * Kills every process that has `variable` set. Even a daemon that has left its parent and session inherits the
 * variable, and no unrelated process has it.
 */
export async function killMarked(table: ProcessTable, variable: string): Promise<void> {
  const deadline = monotonicTime() + KILL_TIMEOUT_MS;
  while (monotonicTime() < deadline) {
    const pids = await table.marked(variable);
    if (pids.length === 0) return;
    await table.signal('SIGKILL', pids);
    await delay(POLL_MS);
  }
}
