import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import type { Emit } from '../model/events.js';
import type { TerminalSize } from '../system/output.js';
import { parseProcessStats } from '../system/processes.js';

const CTRL_C = 0x03;
const CTRL_Z = 0x1a;
const ALTERNATE_SCREENS = ['47', '1047', '1049'];

/** Modes that a killed full-screen program leaves behind, with their normal state: screens, cursor, mouse, paste. */
const NORMAL_MODES = new Map([
  ['25', 'h'],
  ...['1', '47', '1047', '1049', '1000', '1002', '1003', '1004', '1006', '2004'].map((mode) => [mode, 'l'] as const),
]);

/**
 * Whether runner may read its input. A background job that reads its terminal is stopped, even if the task never wanted
 * input.
 */
export function mayReadInput(): boolean {
  if (!isatty(0) || process.platform !== 'linux') return true;
  const [self] = parseProcessStats(readFileSync('/proc/self/stat', 'utf8'));
  return !self || self.foregroundGroup === -1 || self.foregroundGroup === self.group;
}

export function hasTerminal(): boolean {
  return isatty(0) && isatty(1) && mayReadInput();
}

/** The other end: where keys go, and who is told of a new size. */
interface TerminalEnd {
  readonly input: Writable;
  resize(size: TerminalSize): void;
}

/** Lends runner's terminal to a command that has a pseudo-terminal in the container. */
export class Terminal {
  /** Where the command's output goes. */
  readonly screen = new Writable({
    write: (chunk: Buffer, _encoding, done) => {
      this.#trackModes(chunk);
      process.stdout.write(chunk, () => done());
    },
  });
  /** Whether the last thing typed was Ctrl-C. In raw mode it is a byte for the container, and no signal to us. */
  interrupted = false;
  readonly #changedModes = new Set<string>();
  onInterrupt?: () => void;
  onSuspendKey?: () => void;
  #streams?: TerminalEnd;
  #disconnect?: () => void;

  constructor(private readonly emit: Emit) {
    // Output can arrive before the terminal is in the mode for it.
    this.screen.cork();
  }

  get size(): TerminalSize {
    return { rows: process.stdout.rows || 24, columns: process.stdout.columns || 80 };
  }

  connect(streams: TerminalEnd): void {
    this.#streams = streams;
    const resize = (): void => streams.resize(this.size);
    const forwardKeys = (keys: Buffer): void => {
      this.interrupted = keys.at(-1) === CTRL_C;
      streams.input.write(keys);
      if (this.interrupted) this.onInterrupt?.();
      if (keys.at(-1) === CTRL_Z) this.onSuspendKey?.();
    };
    process.stdin.on('error', () => undefined).setRawMode(true);
    // Node's raw mode still turns "\n" into "\r\n", which garbles full-screen programs. Leaving raw mode also undoes
    // this `stty`.
    spawnSync('stty', ['-opost'], { stdio: ['inherit', 'ignore', 'ignore'] });
    this.emit({ type: 'terminal-mode', raw: true });
    process.stdin.on('data', forwardKeys).resume();
    process.stdout.on('resize', resize);
    resize();
    this.#disconnect = () => {
      process.stdout.off('resize', resize);
      process.stdin.off('data', forwardKeys).pause().setRawMode(false);
      this.emit({ type: 'terminal-mode', raw: false });
    };
    this.screen.uncork();
  }

  /** Gives the terminal back to the user's shell. */
  suspend(): void {
    this.#disconnect?.();
    this.#disconnect = undefined;
  }

  resume(): void {
    if (this.#streams) this.connect(this.#streams);
  }

  /** Restores the terminal once all that was written to the screen has been shown. */
  async finish(): Promise<void> {
    await new Promise((shown) => this.screen.end(shown));
    this.restore();
  }

  restore(): void {
    this.#streams = undefined;
    this.screen.uncork();
    for (const mode of this.#changedModes) process.stdout.write(`\x1b[?${mode}${NORMAL_MODES.get(mode) ?? ''}`);
    this.#disconnect?.();
  }

  #trackModes(chunk: Buffer): void {
    // eslint-disable-next-line no-control-regex
    for (const [, modes = '', state] of chunk.toString('latin1').matchAll(/\x1b\[\?([\d;]+)([hl])/g)) {
      for (const mode of modes.split(';').filter((known) => NORMAL_MODES.has(known))) {
        if (state === NORMAL_MODES.get(mode)) this.#changedModes.delete(mode);
        else this.#changedModes.add(mode);
      }
      const fullScreen = ALTERNATE_SCREENS.some((mode) => this.#changedModes.has(mode));
      this.emit({ type: 'terminal-mode', raw: this.#disconnect !== undefined, fullScreen });
    }
  }
}
