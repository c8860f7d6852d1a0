import type { Phase, RunEvent } from '../model/events.js';
import { monotonicTime } from '../system/clock.js';
import type { Folds } from './folds.js';
import { duration, firstLine, plural, printable, type Paint } from './text.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MS = 100;
/** Without a live line, a long phase says now and then that it goes on. Some CI systems end a job that is silent. */
const REMINDER_MS = 30_000;
/** How much of the latest line a reminder shows, which is all that a job that is killed leaves of where it hung. */
const REMINDER_DETAIL = 100;
const NAME_WIDTH = 'dependencies'.length;
/** The part of the live line that the subject may take, which leaves room for the progress. */
const SUBJECT_SHARE = 0.35;
const MAX_FAILURE_LINES = 200;
const CLEAR_LINE = '\r\x1b[K';
/** Wide characters could make the live line wrap, and only its last row would then be cleared. */
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];

const ENDINGS = {
  done: { mark: '✔', style: 'green', words: '' },
  failed: { mark: '✘', style: 'red', words: 'failed after ' },
  stopped: { mark: '■', style: 'yellow', words: 'stopped after ' },
} as const;

type EventOf<Type> = Extract<RunEvent, { type: Type }>;

interface Display {
  readonly write: (text: string) => void;
  readonly mask: (text: string) => string;
  readonly paint: Paint;
  /** Whether every line is shown as it comes. */
  readonly verbose: boolean;
  /** The terminal's width, when there is one to draw on. */
  readonly width?: () => number;
  /** Present in a CI that can fold a log. */
  readonly folds?: Folds;
}

interface Running extends Phase {
  readonly startedAt: number;
  readonly log: string[];
  /** Where the current step begins in the log. */
  stepStart: number;
  position: string;
  latest: string;
}

/** Shows each phase as one line, and its log only where that is wanted. */
export class Progress {
  readonly #running = new Map<number, Running>();
  #timer?: NodeJS.Timeout;
  #isDrawn = false;

  constructor(private readonly display: Display) {}

  start({ id, phase }: EventOf<'progress-started'>): void {
    const { write, verbose, width } = this.display;
    const subject = firstLine(this.#safe(phase.subject));
    const running = {
      ...phase,
      subject,
      startedAt: monotonicTime(),
      log: [],
      stepStart: 0,
      position: '',
      latest: '',
    };
    if (this.#running.size === 0) process.on('exit', this.#stopAll);
    this.#running.set(id, running);
    if (verbose) return write(`▶ ${titleOf(running)}\n`);
    this.#timer ??= (
      width ? setInterval(() => this.#draw(), FRAME_MS) : setInterval(() => this.#remind(), REMINDER_MS)
    ).unref();
    this.#draw();
  }

  add({ id, line: rawLine, transient, step }: EventOf<'progress'>): void {
    const running =
      id === undefined ? [...this.#running.values()].find((each) => each.takesLooseLines) : this.#running.get(id);
    const line = this.#safe(rawLine).trimEnd();
    if (!running || line === '') return;
    running.latest = line;
    if (step !== undefined) {
      running.stepStart = running.log.length;
      running.position = step;
    }
    if (transient) return;
    if (this.display.verbose) this.display.write(`  ${line}\n`);
    else running.log.push(line);
  }

  end({ id, outcome, failedOutput }: EventOf<'progress-ended'>): void {
    const { write, paint, verbose, folds } = this.display;
    const running = this.#running.get(id);
    if (!running) return;
    this.#running.delete(id);
    if (this.#running.size === 0) {
      process.off('exit', this.#stopAll);
      clearInterval(this.#timer);
      this.#timer = undefined;
    }

    this.clear();
    const { mark, style, words } = ENDINGS[outcome];
    const time = `(${words}${duration(monotonicTime() - running.startedAt)})`;
    write(`${paint(style, mark)} ${titleOf(running)} ${paint('dim', time)}\n`);
    if (running.note && outcome === 'done') write(`  ${paint('dim', this.#safe(running.note))}\n`);
    if (running.log.length > 0) folds?.add(`Log of ${running.name}: ${running.subject}`, running.log);
    if (outcome === 'failed' && !verbose)
      this.#showFailure(
        failedOutput === undefined ? running.log.slice(running.stepStart) : this.#safe(failedOutput).split('\n'),
      );
  }

  /** Makes room for another message. */
  clear(): void {
    if (this.#isDrawn) this.display.write(CLEAR_LINE);
    this.#isDrawn = false;
  }

  /** A run that is told to stop does not wait for its build, whose live line would be left half drawn. */
  readonly #stopAll = (): void => {
    for (const id of this.#running.keys()) this.end({ type: 'progress-ended', id, outcome: 'stopped' });
  };

  #showFailure(log: readonly string[]): void {
    const lines = log.filter((line) => line.trim() !== '');
    const omitted = lines.length - MAX_FAILURE_LINES;
    if (omitted > 0) lines.splice(0, omitted, `… ${plural(omitted, 'earlier line')}, which --verbose shows`);
    for (const line of lines) this.display.write(`  ${line}\n`);
  }

  /**
   * Phases that overlap share one live line, which the oldest has. To redraw several lines the cursor would have to go
   * up, and would erase what a task has printed meanwhile.
   */
  #draw(): void {
    const { write, paint, width } = this.display;
    const [running, ...others] = this.#running.values();
    if (!running || !width) return;
    const room = width() - 1;
    const elapsed = monotonicTime() - running.startedAt;
    const parts = [
      FRAMES.charAt(Math.floor(elapsed / FRAME_MS) % FRAMES.length),
      titleOf({ ...running, subject: cut(running.subject, Math.floor(room * SUBJECT_SHARE)) }),
      `(${running.position && `${running.position}, `}${Math.floor(elapsed / 1000)}s)`,
      ...(others.length > 0 ? [`and ${others.length} more`] : []),
    ];
    const head = cut(`${parts.join(' ')} `, room);
    const detail = cut(running.latest.replace(/\s+/g, ' '), room - head.length);
    write(CLEAR_LINE + WRAP_OFF + head + paint('dim', detail) + WRAP_ON);
    this.#isDrawn = true;
  }

  #remind(): void {
    for (const running of this.#running.values()) {
      const elapsed = monotonicTime() - running.startedAt;
      const line = `… ${titleOf(running)} (${duration(elapsed)} so far) ${cut(running.latest.trim(), REMINDER_DETAIL)}`;
      if (elapsed > REMINDER_MS / 2) this.display.write(`${line.trimEnd()}\n`);
    }
  }

  #safe(text: string): string {
    return printable(this.display.mask(text));
  }
}

function titleOf({ name, subject }: Phase): string {
  return `${name.padEnd(NAME_WIDTH)}  ${subject}`;
}

function cut(text: string, length: number): string {
  return text.length <= length ? text : length > 0 ? `${text.slice(0, length - 1)}…` : '';
}
