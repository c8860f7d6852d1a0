import type { Container } from '../../engine/engine.js';
import { startAsExec } from './exec-streams.js';
import { startOnProcPipes } from './proc-streams.js';
import type { Supervisor } from './supervisor.js';
import { Wrapper } from './wrapper.js';

/** A container's wrappers. A wrapper that is free again is reused, which saves the next command an exec. */
export class WrapperPool {
  /** The wrappers that may be reused. Each promise resolves with undefined if its wrapper turns out not to be free. */
  readonly #waiting: { readonly terminal: boolean; readonly wrapper: Promise<Wrapper | undefined> }[] = [];
  /** The replaced wrappers that have not ended yet. */
  readonly #replaced = new Set<Wrapper>();
  readonly #opened = new Set<Promise<Wrapper>>();

  constructor(
    private readonly container: Container,
    private readonly supervisor: Supervisor,
    private readonly supervisorPid: number,
    /** The host's pid for the container's first process. Undefined if the container cannot be reached through /proc. */
    private hostPid?: number,
  ) {}

  /** Opens a wrapper ahead of time, so that the first command need not wait for one. */
  warm(terminal: boolean): void {
    this.#waiting.push({ terminal, wrapper: this.#open(terminal).catch(() => undefined) });
  }

  async take(terminal: boolean): Promise<Wrapper> {
    for (;;) {
      const index = this.#waiting.findLastIndex((entry) => entry.terminal === terminal);
      if (index === -1) return this.#open(terminal);
      const wrapper = await this.#waiting.splice(index, 1)[0]?.wrapper;
      if (wrapper?.connected && !wrapper.isRetired) return wrapper;
    }
  }

  giveBack(wrapper: Wrapper): void {
    const ifFree = this.supervisor.processes().then(
      (processes) => (wrapper.isFree(processes) ? wrapper : undefined),
      () => undefined,
    );
    this.#waiting.push({ terminal: wrapper.terminal, wrapper: ifFree });
  }

  /** Ends a wrapper once nothing that its command started still uses it, and has another ready for the next command. */
  replace(wrapper: Wrapper): void {
    this.#replaced.add(wrapper);
    this.#endReplaced().catch(() => undefined);
    if (!this.#waiting.some(({ terminal }) => terminal === wrapper.terminal)) this.warm(wrapper.terminal);
  }

  disconnect(): void {
    for (const opened of this.#opened)
      opened.then(
        ({ streams }) => streams.destroy(),
        () => undefined,
      );
  }

  async #endReplaced(): Promise<void> {
    const candidates = [...this.#replaced];
    const processes = await this.supervisor.processes();
    for (const wrapper of candidates) {
      if (!wrapper.connected) this.#replaced.delete(wrapper);
      else if (wrapper.isFree(processes) && this.#replaced.delete(wrapper)) await wrapper.end();
    }
  }

  #open(terminal: boolean): Promise<Wrapper> {
    const opened = this.#start(terminal);
    this.#opened.add(opened);
    opened
      .then(({ streams }) => streams.closed)
      .then(
        () => this.#opened.delete(opened),
        () => undefined,
      );
    return opened;
  }

  async #start(terminal: boolean): Promise<Wrapper> {
    const { container, supervisor, supervisorPid, hostPid } = this;
    if (hostPid) {
      const direct = Wrapper.open(supervisor, { supervisorPid, terminal }, (identity) =>
        startOnProcPipes(supervisor, identity, hostPid, terminal),
      );
      const wrapper = await direct.catch(() => undefined);
      if (wrapper) return wrapper;
      // An image that lacks only Perl can still do without an exec for pipes.
      if (!terminal) this.hostPid = undefined;
    }
    return Wrapper.open(supervisor, { supervisorPid, terminal }, (identity) =>
      startAsExec(container, identity, terminal),
    );
  }
}
