import type { SourceFile } from '../../model/source.js';
import type { SourceLocation } from '../../system/errors.js';
import { blankComments } from '../common/shell-text.js';

/** A line, or part of one, without its comment and the white space around it. */
export interface Line {
  readonly text: string;
  readonly location: SourceLocation;
}

export interface Declaration {
  readonly name: string;
  readonly value: Line;
}

export interface Branch {
  /** Undefined for an `else` branch. */
  readonly condition?: Line;
  readonly block: Block;
}

export type Statement =
  | { readonly kind: 'command'; readonly line: Line }
  | { readonly kind: 'error'; readonly message: Line }
  /** A directive that describes the whole task, written inside a branch. */
  | { readonly kind: 'misplaced'; readonly directive: Line }
  | { readonly kind: 'if'; readonly branches: readonly Branch[] };

export interface Block {
  readonly statements: Statement[];
  silent: boolean;
  ignore: boolean;
}

export interface TaskSyntax {
  readonly name: string;
  readonly location: SourceLocation;
  readonly block: Block;
  readonly deps: Line[];
  /** The lines of the body, for display. */
  readonly body: string[];
  /** How many variables are declared above the task. */
  readonly declarationsAbove: number;
  description?: string;
}

export const NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_-]*`;

/** The part of a line from `start` on. */
export function restOf({ text, location }: Line, start: number): Line {
  const rest = text.slice(start).trimStart();
  return { text: rest.trimEnd(), location: { ...location, column: location.column + text.length - rest.length } };
}

/**
 * A file's lines, without comments and blank lines. A line that ends in a space and a backslash is joined to the next.
 */
export function readLines(file: SourceFile): Line[] {
  const lines: Line[] = [];
  let continued: { readonly parts: string[]; readonly first: Line } | undefined;
  const finish = (): void => {
    if (continued) lines.push({ ...continued.first, text: continued.parts.join(' ').trim() });
    continued = undefined;
  };
  file.text.split('\n').forEach((written, index) => {
    const location = { file: file.name, line: index + 1, column: 1, text: written };
    const line = restOf({ text: blankComments(written), location }, 0);
    if (line.text === '' || line.text === '}') finish();
    if (line.text === '') return;
    const continues = /\s\\$/.test(line.text);
    continued ??= { parts: [], first: line };
    continued.parts.push(continues ? line.text.slice(0, -1).trimEnd() : line.text);
    if (!continues) finish();
  });
  finish();
  return lines;
}
