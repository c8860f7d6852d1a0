const QUOTED_OR_COMMENT = /\\[^]|'[^']*'|"(?:[^"\\]|\\[^])*"|(?<=^|\s)#.*/g;

/** Blanks out shell comments: `#` after white space and outside quotes. A quote that is never closed is no quote. */
export function blankComments(script: string): string {
  return script.replace(QUOTED_OR_COMMENT, (match) => (match.startsWith('#') ? ' '.repeat(match.length) : match));
}

/** The parts of a script in which a shell would expand `$`. */
export function expandableText(script: string): string {
  return script.replace(QUOTED_OR_COMMENT, (match) => (match.startsWith('"') ? match.replace(/\\[^]/g, ' ') : ' '));
}
