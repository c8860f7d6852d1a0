import { duration, printable, type Paint } from './text.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MS = 100;
const LINES_KEPT_FOR_FAILURE = 20;
const CLEAR_LINE = '\r\x1b[K';

/** A build or download: one live line on a terminal, and plain lines anywhere else. */
export class Progress {
  readonly #startedAt = performance.now();
  readonly #timer?: NodeJS.Timeout;
  #recent: string[] = [];
  #latest = '';

  constructor(
    private readonly title: string,
    private readonly write: (text: string) => void,
    private readonly paint: Paint,
    /** The terminal's width, when there is one to draw on. */
    private readonly width?: () => number,
  ) {
    if (width) this.#timer = setInterval(() => this.#draw(width()), FRAME_MS).unref();
    else write(`runner: ${printable(title)}\n`);
  }

  add(rawLine: string, transient: boolean): void {
    const line = printable(rawLine).trimEnd();
    if (line === '') return;
    this.#latest = line;
    if (transient) return;
    if (this.width) this.#recent = [...this.#recent.slice(1 - LINES_KEPT_FOR_FAILURE), line];
    else this.write(`  ${line}\n`);
  }

  /** Makes room for another message. */
  clear(): void {
    if (this.width) this.write(CLEAR_LINE);
  }

  end(succeeded: boolean): void {
    clearInterval(this.#timer);
    this.clear();
    const outcome = `${succeeded ? 'done in' : 'stopped after'} ${duration(performance.now() - this.#startedAt)}`;
    if (!succeeded) for (const line of this.#recent) this.write(`  ${this.paint('dim', line)}\n`);
    this.write(`runner: ${printable(this.title)}: ${outcome}\n`);
  }

  #draw(width: number): void {
    const elapsed = performance.now() - this.#startedAt;
    const frame = FRAMES.charAt(Math.floor(elapsed / FRAME_MS) % FRAMES.length);
    const head = `${frame} ${printable(this.title)} (${Math.floor(elapsed / 1000)}s) `.slice(0, width - 1);
    const detail = this.#latest.replaceAll('\t', ' ').slice(0, width - 1 - head.length);
    this.write(CLEAR_LINE + head + this.paint('dim', detail));
  }
}
