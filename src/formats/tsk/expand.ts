import { UsageError, type Diagnostic } from '../../system/errors.js';
import { lazily } from '../../system/promises.js';
import { NAME, type Line } from './syntax.js';

/** Limits on an expanded line: far above any real use, and low enough that `A = $A$A`, repeated, fails at once. */
const MAX_LENGTH = 1024 * 1024;
const MAX_PIECES = 10_000;

const WORD = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_]*`;
/** Unicode classes take a millisecond to compile, which a project with no taskfile need not pay. */
const reference = lazily(() => new RegExp(String.raw`\\[\\$]|\$\$(${WORD})?|\$\{(${NAME})\}|\$(${WORD})`, 'gu'));

/** A part of an expanded line, with its source, so that `cd` and `export` do not take a quote in a path for syntax. */
export interface Piece {
  readonly text: string;
  /** Where the text came from: the line itself, a variable of the file, or the system or environment. */
  readonly from: 'line' | 'file' | 'outside';
}

export interface Scope {
  readonly declared: (name: string) => readonly Piece[] | undefined;
  readonly system: (name: string) => string | undefined;
  readonly environment: (name: string) => string | undefined;
  readonly warn: (diagnostic: Diagnostic) => void;
}

export function textOf(pieces: readonly Piece[]): string {
  return pieces.map(({ text }) => text).join('');
}

/** Expands a line's variables in one pass. `leftForShell` names variables that the line's own shell will set. */
export function expand({ text, location }: Line, scope: Scope, leftForShell?: ReadonlySet<string>): Piece[] {
  const pieces: Piece[] = [];
  let length = 0;
  let position = 0;

  function add(piece: Piece): void {
    if (piece.text !== '') pieces.push(piece);
    length += piece.text.length;
    if (length > MAX_LENGTH || pieces.length > MAX_PIECES) {
      throw new UsageError('this line is too long once its variables are expanded', { location });
    }
  }

  for (const { 0: written, 1: systemName, 2: braced, 3: plain, index } of text.matchAll(reference())) {
    const name = systemName ?? braced ?? plain;
    if (name === undefined) continue;
    const declared = systemName === undefined ? scope.declared(name) : undefined;
    if (!declared && systemName === undefined && leftForShell?.has(name)) continue;
    add({ text: text.slice(position, index), from: 'line' });
    position = index + written.length;
    const outside = (systemName === undefined ? undefined : scope.system(name)) ?? scope.environment(name);
    if (declared) for (const piece of declared) add(piece.from === 'line' ? { ...piece, from: 'file' } : piece);
    else if (outside !== undefined) add({ text: outside, from: 'outside' });
    else {
      const column = Math.min(location.column + index, location.text.length);
      scope.warn({ message: `the variable \`${written}\` is not defined`, location: { ...location, column } });
    }
  }
  add({ text: text.slice(position), from: 'line' });
  return pieces;
}

/** The variables of a command's own `for NAME in`, `read NAME` and `NAME=value;`. */
export function shellVariablesOf(command: string): Set<string> {
  const bindings =
    /\bfor\s+(\w+)\s+in\b|\bread\s+(?:-r\s+)?(\w[\w ]*)|(?:^|[;&(] ?)(\w+)=(?:\$\([^()]*\)|[^\s;&])*\s?(?:;|&&)/g;
  return new Set([...command.matchAll(bindings)].flatMap((match) => match.slice(1).join('').split(' ')));
}
