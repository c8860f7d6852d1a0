import { PassThrough, Writable } from 'node:stream';
import { SerializeAddon } from '@xterm/addon-serialize';
import { Terminal as Emulator } from '@xterm/headless';
import type { ClientStreams, Output, TerminalSize } from '../system/output.js';
import { Transcript } from './transcript.js';

const SCROLLBACK_LINES = 500;
/** A viewer that is this far behind misses output, and is redrawn when it has caught up. The task never waits for one. */
const MAX_BACKLOG = 1024 * 1024;
/** Modes that the emulator's own description of its screen leaves out: the cursor's visibility, and how mice report. */
const EXTRA_MODES = [25, 1006];
/** The sequences with which a program takes the whole screen or gives it back. */
// eslint-disable-next-line no-control-regex
const SCREEN_SWITCH = /\x1b(\[\?([\d;]{0,20};)?(47|104[79])(;[\d;]{0,20})?[hl]|c)/g;
const LONGEST_SWITCH = 64;
const CLEAR = '\x1b[0m\x1b[H\x1b[2J';

/** A client's terminal, attached to the screen. */
export interface Viewer {
  size: TerminalSize;
  /** How many bytes it has yet to take. */
  backlog(): number;
  write(bytes: Buffer, sent?: () => void): void;
}

/** The terminal of a named sandbox's task. It is emulated, so that whoever attaches can be shown what is on it. */
export class Screen {
  /** What the task's commands are connected to. */
  readonly output: Output;
  /** What is typed. */
  readonly input = new PassThrough();
  readonly #emulator: Emulator;
  readonly #serializer = new SerializeAddon();
  readonly #viewers = new Set<Viewer>();
  readonly #behind = new Set<Viewer>();
  readonly #modes = new Map<number, string>();
  readonly #resizeListeners = new Set<() => void>();
  readonly #transcript: Transcript;
  /** The end of the last output, in which a switch may have begun. */
  #tail = '';

  /** `onOutput` hears of all that the task writes: as it is, or for a full-screen program as lines of text. */
  constructor(
    { rows, columns }: TerminalSize,
    private readonly onOutput: (bytes: Buffer) => void,
  ) {
    const emulator = (this.#emulator = new Emulator({
      rows,
      cols: columns,
      scrollback: SCROLLBACK_LINES,
      allowProposedApi: true,
      logLevel: 'off',
    }));
    emulator.loadAddon(this.#serializer);
    this.#transcript = new Transcript(emulator, (text) => onOutput(Buffer.from(text)));
    // Programs ask their terminal questions, and wait. With a viewer, the real terminal answers.
    emulator.onData((answer) => this.#viewers.size === 0 && !this.input.writableNeedDrain && this.input.write(answer));
    for (const final of ['h', 'l']) {
      emulator.parser.registerCsiHandler({ prefix: '?', final }, (modes) => {
        for (const mode of EXTRA_MODES) if (modes.includes(mode)) this.#modes.set(mode, final);
        return false;
      });
    }

    const screen = new Writable({
      highWaterMark: 256 * 1024,
      writev: (chunks, done) => {
        const bytes = Buffer.concat(chunks.map(({ chunk }) => chunk as Buffer));
        this.#take(this.#cutAtSwitches(bytes), done);
      },
    });
    const terminal: ClientStreams['terminal'] = {
      get size() {
        return { rows: emulator.rows, columns: emulator.cols };
      },
      onResize: (listener) => {
        this.#resizeListeners.add(listener);
        return () => this.#resizeListeners.delete(listener);
      },
    };
    this.output = { stdout: screen, stderr: screen, client: { input: this.input, terminal } };
  }

  /** Shows words of runner's own, unless they would garble a full-screen program. */
  say(text: string): void {
    if (!this.#transcript.isOn) this.#show(Buffer.from(text.replaceAll('\n', '\r\n')));
  }

  /** Resolves once the viewers have been sent all that was written. */
  async flush(): Promise<void> {
    await new Promise<void>((resolve) => this.output.stdout.end(() => this.#emulator.write('', resolve)));
    this.#transcript.take();
  }

  attach(viewer: Viewer): void {
    this.#viewers.add(viewer);
    this.fit();
    this.#redraw(viewer);
  }

  detach(viewer: Viewer): void {
    this.#viewers.delete(viewer);
    this.#behind.delete(viewer);
    this.fit();
  }

  /** Call when a viewer's size has changed. The screen takes the largest size that all of them can show. */
  fit(): void {
    const sizes = [...this.#viewers].map(({ size }) => size);
    const [rows, columns] = [
      Math.min(...sizes.map((size) => size.rows)),
      Math.min(...sizes.map((size) => size.columns)),
    ];
    if (sizes.length === 0 || (rows === this.#emulator.rows && columns === this.#emulator.cols)) return;
    this.#emulator.resize(columns, rows);
    for (const listener of this.#resizeListeners) listener();
  }

  /** Cuts output into parts that are each for the whole screen, or not. */
  #cutAtSwitches(bytes: Buffer): Buffer[] {
    const text = this.#tail + bytes.toString('latin1');
    const ends = [...text.matchAll(SCREEN_SWITCH)].map(
      ({ index, 0: found }) => index + found.length - this.#tail.length,
    );
    this.#tail = text.slice(-LONGEST_SWITCH);
    const starts = [0, ...ends.filter((end) => end > 0 && end < bytes.length)];
    return starts.map((start, index) => bytes.subarray(start, starts[index + 1]));
  }

  /** Each part waits for the one before it, since only the emulator knows which screen it is for. */
  #take(parts: Buffer[], done: () => void): void {
    const part = parts.shift();
    if (!part) return done();
    if (!this.#transcript.isOn) this.onOutput(part);
    this.#show(part, () => this.#take(parts, done));
  }

  /** Viewers get bytes only once the emulator has them, so that a redraw and what follows it neither overlap nor leave a gap. */
  #show(bytes: Buffer, done?: () => void): void {
    this.#emulator.write(bytes, () => {
      for (const viewer of this.#viewers) {
        if (this.#behind.has(viewer)) continue;
        const fallsBehind = viewer.backlog() > MAX_BACKLOG;
        if (fallsBehind) this.#behind.add(viewer);
        viewer.write(bytes, () => fallsBehind && this.#behind.delete(viewer) && this.#redraw(viewer));
      }
      done?.();
    });
  }

  #redraw(viewer: Viewer): void {
    const modes = [...this.#modes].map(([mode, state]) => `\x1b[?${mode}${state}`).join('');
    viewer.write(Buffer.from(CLEAR + this.#serializer.serialize() + modes));
  }
}
