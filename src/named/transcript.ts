import type { Terminal as Emulator } from '@xterm/headless';
import { diffArrays } from 'diff';

/** How long the cursor has to rest before a picture counts as finished. */
const REST_MS = 50;

/** The lines that part a screen into panes, with their corners and junctions. */
const PANE_BORDER = /[\u2502\u2503\u2506\u2507\u250a-\u254b\u254e\u254f\u2551-\u2570]/;
/** Spaces, lines and scroll bars at the ends of a pane's row. */
const MARGINS = /^[\s\u2500-\u259f]+|[\s\u2500-\u259f]+$/g;
/** A spinner, of dots or of strokes. */
const SPINNER = /[\u2800-\u28ff]|(?<!\S)[|/\\-](?!\S)/g;

/** The text in one row of one pane. */
interface Piece {
  readonly row: number;
  readonly text: string;
  /** The text, less what changes without saying anything. */
  readonly gist: string;
}

/**
 * Puts what a full-screen program draws into lines of text. Such a program sends only the characters that have changed,
 * so its output cannot be read without a screen. Each finished picture gives the text that the last one did not have.
 */
export class Transcript {
  #shown: readonly Piece[] = [];
  #timer?: NodeJS.Timeout;
  /** The height of the part of the screen that scrolls, if the program has set one. */
  #scrollHeight?: number;
  #lineFeeds = 0;

  constructor(
    private readonly emulator: Emulator,
    private readonly onText: (text: string) => void,
  ) {
    // Pictures are drawn from the top, so one is finished when the cursor goes back, or the screen is cleared or left.
    const before = (sequence: { prefix?: string; final: string }, act: (numbers: number[]) => unknown): unknown =>
      emulator.parser.registerCsiHandler(sequence, (parameters) => {
        if (this.isOn) act(parameters.flat());
        return false;
      });
    for (const final of ['H', 'f', 'd']) before({ final }, (place) => this.#isBack(place) && this.take());
    for (const final of ['A', 'F', 'J']) before({ final }, () => this.take());
    before(
      { prefix: '?', final: 'l' },
      (modes) => [47, 1047, 1049].some((mode) => modes.includes(mode)) && this.take(),
    );
    before({ final: 'r' }, ([top = 0, bottom = 0]) => (this.#scrollHeight = bottom ? bottom - top + 1 : undefined));
    // Lines that scroll have to be taken before they are gone.
    emulator.onLineFeed(() => ++this.#lineFeeds >= (this.#scrollHeight ?? emulator.rows) - 1 && this.take());
    emulator.onCursorMove(() => this.#timer?.refresh());
    emulator.onWriteParsed(() => this.isOn && (this.#timer ??= setTimeout(() => this.take(), REST_MS).unref()));
    emulator.buffer.onBufferChange(() => ([this.#shown, this.#scrollHeight] = [[], undefined]));
  }

  /** Whether a program has the whole screen. */
  get isOn(): boolean {
    return this.emulator.buffer.active.type === 'alternate';
  }

  /** Passes on what is new on the screen. */
  take(): void {
    clearTimeout(this.#timer);
    [this.#timer, this.#lineFeeds] = [undefined, 0];
    const pieces = this.isOn ? this.#pieces() : [];
    // A screen that is cleared is often drawn again as it was.
    if (pieces.length === 0) return;
    const changes = diffArrays([...this.#shown], pieces, { comparator: (one, other) => one.gist === other.gist });
    this.#shown = pieces;
    const rows: string[][] = [];
    for (const { row, text } of changes.flatMap(({ added, value }) => (added ? value : [])))
      (rows[row] ??= []).push(text);
    if (rows.length > 0) this.onText(rows.flatMap((texts) => `${texts.join(' \u2502 ')}\n`).join(''));
  }

  /** Whether a place, counted from 1, lies before the cursor. */
  #isBack([row = 1, column = 1]: readonly number[]): boolean {
    const { cursorX, cursorY } = this.emulator.buffer.active;
    return row - 1 < cursorY || (row - 1 === cursorY && column - 1 < cursorX);
  }

  /** The screen's text pane by pane, so that lines which have only scrolled in one are still in their order. */
  #pieces(): Piece[] {
    const panes: Piece[][] = [];
    for (let row = 0; row < this.emulator.rows; row++) {
      const line = this.emulator.buffer.active.getLine(row)?.translateToString(true) ?? '';
      for (const [pane, part] of line.split(PANE_BORDER).entries()) {
        const text = part.replace(MARGINS, '');
        const gist = text.replace(SPINNER, '').trim();
        if (gist) (panes[pane] ??= []).push({ row, text, gist });
      }
    }
    return panes.flat();
  }
}
