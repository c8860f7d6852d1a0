import { Writable } from 'node:stream';
import { writeWithBackpressure } from '../system/output.js';

/* eslint-disable no-control-regex */

/** Control sequences: those with parameters, those with a text such as a title, and those of two or three characters. */
const SEQUENCE = /\x1b(\[[0-?]*[ -/]*[@-~]|[\]P_^][^\x07\x1b]*(\x07|\x1b\\)|[ -/]*[0-Z\\`-~])/g;
/** The start of one, or of a line's end, that the next bytes may finish. */
const UNFINISHED = /(\x1b(\[[0-?]{0,64}|[\]P_^][^\x07\x1b]{0,1024}\x1b?|[ -/]?)|\r)$/;

/** Turns what was written to a terminal into plain lines, which cannot move the cursor or ask the reader's terminal anything. */
export function logLines(destination: Writable, keepsColours: boolean): Writable {
  let unfinished = '';
  const drawLines = lineDrawing();
  function simplify(text: string): Buffer {
    const plain = drawLines(text).replace(SEQUENCE, (sequence) => {
      if (/^\x1b\[[\d;:]*m$/.test(sequence)) return keepsColours ? sequence : '';
      if (/^\x1b\[(\d*C|([2-9]|\d\d+)G)$/.test(sequence)) return ' ';
      // A move to another row is all that separates the lines of a full-screen program.
      return /^\x1b\[\d+;\d+[Hf]$/.test(sequence) ? '\n' : '';
    });
    return Buffer.from(plain.replace(/\r+\n/g, '\n'), 'latin1');
  }
  return new Writable({
    write(bytes: Buffer, _encoding, done) {
      const text = unfinished + bytes.toString('latin1');
      unfinished = UNFINISHED.exec(text.slice(-2048))?.[0] ?? '';
      writeWithBackpressure(simplify(text.slice(0, text.length - unfinished.length)), destination, done);
    },
  });
}

/** The letters with which curses draws borders, and what a terminal shows for them. */
const LINE_LETTERS = 'jklmnqtuvwx';
const LINES = '┘┐┌└┼─├┤┴┬│';

/** Returns a function that follows a terminal's two character sets through its output, and puts lines for those letters. */
function lineDrawing(): (text: string) => string {
  const drawsLines = { '(': false, ')': false };
  let active: keyof typeof drawsLines = '(';
  const tokens = new RegExp(`${SEQUENCE.source}|[\\x0e\\x0f${LINE_LETTERS}]`, 'g');
  function follow(token: string): string {
    const [first, set, name] = token;
    if (token === '\x1bc') drawsLines['('] = drawsLines[')'] = false;
    if (set === '(' || set === ')') drawsLines[set] = name === '0';
    if (first === '\x1b') return token;
    if (first === '\x0e' || first === '\x0f') {
      active = first === '\x0e' ? ')' : '(';
      return '';
    }
    return drawsLines[active] ? Buffer.from(LINES.charAt(LINE_LETTERS.indexOf(token))).toString('latin1') : token;
  }
  return (text) => (drawsLines['('] || drawsLines[')'] || /\x1b[()]0/.test(text) ? text.replace(tokens, follow) : text);
}
