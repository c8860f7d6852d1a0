import { TemplateError } from './template.js';

type Quoting = 'plain' | 'double' | 'single' | 'ansi' | 'arithmetic' | 'heredoc' | 'comment';

/** How bash reads the text at some point of a script. `numeric` says that it is evaluated as an expression. */
export type BashContext = { readonly numeric?: boolean } & (
  { readonly kind: Quoting } | { readonly kind: 'literal-heredoc'; readonly wouldEnd: (value: string) => boolean }
);

interface Heredoc {
  readonly delimiter: string;
  readonly literal: boolean;
  readonly stripsTabs: boolean;
}

const NUMERIC_TEST = /\s-(eq|ne|lt|le|gt|ge)\s/;

/** Far above any real script, and well within the call stack. */
const MAX_NESTING = 500;

/** Follows bash's quoting through a script, to learn the context of each `hole` character in it. */
export class BashScanner {
  readonly #found: BashContext[] = [];
  #heredocs: Heredoc[] = [];
  #position = 0;
  #depth = 0;

  constructor(
    private readonly source: string,
    private readonly hole: string,
  ) {}

  contexts(): BashContext[] {
    this.#commands();
    return this.#found;
  }

  get #done(): boolean {
    return this.#position >= this.source.length;
  }

  get #atWordStart(): boolean {
    return this.#position === 0 || /[\s;&|()`]/.test(this.source.charAt(this.#position - 1));
  }

  #take(token: string): boolean {
    const matches = this.source.startsWith(token, this.#position);
    if (matches) this.#position += token.length;
    return matches;
  }

  #takeWord(word: string): boolean {
    const next = this.source.charAt(this.#position + word.length);
    return this.#atWordStart && /^[\s;)]?$/.test(next) && this.#take(word);
  }

  /** Skips one character or one escape, and records `context` if the character is a hole. */
  #advance(context: BashContext, escapes = true): void {
    if (this.#take(this.hole)) this.#found.push(context);
    else if (escapes && this.#take('\\')) this.#position += this.source[this.#position] === this.hole ? 0 : 1;
    else this.#position++;
  }

  #commands(closer?: string): void {
    let openCases = 0;
    while (!this.#done) {
      // Inside `case`, a lone parenthesis ends a pattern.
      if (closer && !(closer === ')' && openCases > 0) && this.#take(closer)) return;
      if (this.#takeWord('case')) openCases++;
      else if (this.#takeWord('esac')) openCases--;
      else if (this.#takeWord('[[')) this.#conditional();
      else if (this.#atWordStart && this.#take('#')) this.#restOfLine({ kind: 'comment' });
      else if (this.#take('((')) this.#arithmetic('(', ')', 2);
      else if (this.#take('(')) this.#nested(() => this.#commands(')'));
      else if (this.#take('<<<')) continue;
      else if (this.#take('<<')) this.#heredocOperator();
      else if (this.#take('\n')) this.#heredocBodies();
      else this.#unquoted();
    }
  }

  #unquoted(): void {
    if (this.#take("'")) this.#quoted('single', "'");
    else if (this.#take("$'")) this.#quoted('ansi', "'");
    else if (this.#take('"')) this.#quoted('double', '"');
    else if (!this.#expansion('plain')) this.#advance({ kind: 'plain' });
  }

  #quoted(kind: Quoting, closer: string): void {
    while (!this.#done && !this.#take(closer)) {
      if (kind !== 'double' || !this.#expansion(kind)) this.#advance({ kind }, kind !== 'single');
    }
  }

  #expansion(around: Quoting): boolean {
    if (this.#take('$((')) this.#nested(() => this.#arithmetic('(', ')', 2));
    else if (this.#take('$[')) this.#nested(() => this.#arithmetic('[', ']', 1));
    else if (this.#take('$(')) this.#nested(() => this.#commands(')'));
    else if (this.#take('`')) this.#nested(() => this.#commands('`'));
    else if (this.#take('${')) this.#nested(() => this.#parameter(around));
    else return false;
    return true;
  }

  /** Scans the inside of a subshell or an expansion. Every way in which the scanner calls itself leads through here. */
  #nested(scan: () => void): void {
    if (++this.#depth > MAX_NESTING) {
      throw new TemplateError(
        `nests subshells and expansions more than ${MAX_NESTING} deep`,
        'Nest less, or move the script to a file and pass it the arguments.',
      );
    }
    scan();
    this.#depth--;
  }

  #parameter(around: Quoting): void {
    this.#position += /^[#!]?(\w+|[@*])?/.exec(this.source.slice(this.#position))?.[0].length ?? 0;
    if (this.#take('[')) this.#arithmetic('[', ']', 1);
    if (/^:[^-=?+]/.test(this.source.slice(this.#position))) {
      this.#arithmetic('{', '}', 1);
      return;
    }
    while (!this.#done && !this.#take('}')) {
      if (around === 'plain' || this.source[this.#position] === '"') this.#unquoted();
      // Within braces, quotes work even inside double quotes, and stop a value from acting as a pattern.
      else if (!this.#expansion(around)) this.#advance({ kind: 'plain' });
    }
  }

  #arithmetic(opener: string, closer: string, initialDepth: number): void {
    for (let depth = initialDepth; depth > 0 && !this.#done;) {
      if (this.#expansion('arithmetic')) continue;
      if (this.#take(opener)) depth++;
      else if (this.#take(closer)) depth--;
      else this.#advance({ kind: 'arithmetic', numeric: true });
    }
  }

  /** In `[[ a -lt b ]]`, both operands are arithmetic. */
  #conditional(): void {
    for (let ended = false; !ended;) {
      const [start, firstFound] = [this.#position, this.#found.length];
      while (!(ended = this.#done || this.#takeWord(']]')) && !this.#take('&&') && !this.#take('||')) this.#unquoted();
      if (!NUMERIC_TEST.test(this.source.slice(start, this.#position))) continue;
      for (const context of this.#found.splice(firstFound)) this.#found.push({ ...context, numeric: true });
    }
  }

  #restOfLine(context: BashContext): void {
    while (!this.#done && this.source[this.#position] !== '\n') this.#advance(context, false);
  }

  #heredocOperator(): void {
    const match = /^(-?)[ \t]*((?:'[^']*'|"[^"]*"|[^\s;&|<>()])+)/.exec(this.source.slice(this.#position));
    const word = match?.[2];
    if (!match || !word || word.includes(this.hole)) return;
    this.#position += match[0].length;
    const delimiter = word.replace(/['"\\]/g, '');
    this.#heredocs.push({ delimiter, literal: delimiter !== word, stripsTabs: match[1] === '-' });
  }

  #heredocBodies(): void {
    for (const { delimiter, literal, stripsTabs } of this.#heredocs.splice(0)) {
      while (!this.#done) {
        const written = this.source.slice(this.#position).split('\n', 1).join();
        const line = stripsTabs ? written.replace(/^\t+/, '') : written;
        if (line === delimiter) {
          this.#position += written.length + 1;
          break;
        }
        if (literal) this.#restOfLine({ kind: 'literal-heredoc', wouldEnd: this.#endTest(line, delimiter) });
        this.#heredocLine();
      }
    }
  }

  #heredocLine(): void {
    while (!this.#done && !this.#take('\n')) if (!this.#expansion('heredoc')) this.#advance({ kind: 'heredoc' });
  }

  /**
   * A test for whether a value would turn this line into the delimiter. Errs towards yes if the line has several holes.
   */
  #endTest(line: string, delimiter: string): (value: string) => boolean {
    const literals = line.split(this.hole);
    const asDelimiter = (text: string): string => text.replace(/^\t+/, '');
    if (literals.length === 2) return (value) => asDelimiter(literals.join(value)) === delimiter;
    return (value) => [...literals, value].every((part) => delimiter.includes(asDelimiter(part)));
  }
}
