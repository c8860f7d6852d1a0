import type { SourceFile } from '../../model/source.js';
import { UsageError, type Diagnostic } from '../../system/errors.js';
import { lazily } from '../../system/promises.js';
import { suggest } from '../../system/suggest.js';
import {
  NAME,
  readLines,
  restOf,
  type Block,
  type Branch,
  type Declaration,
  type Line,
  type TaskSyntax,
} from './syntax.js';

const DIRECTIVES = ['@default', '@desc', '@deps', '@silent', '@ignore', '@error'];
const MAX_NESTING = 100;

const declarationPattern = lazily(() => new RegExp(String.raw`^(${NAME})\s*=`, 'u'));
const taskHeadPattern = lazily(() => new RegExp(String.raw`^(${NAME})\s*(\{?)$`, 'u'));
const ELSE = /^else(?![^\s{])/;

export interface Taskfile {
  readonly declarations: readonly Declaration[];
  readonly tasks: ReadonlyMap<string, TaskSyntax>;
  readonly defaultName?: string;
  readonly warnings: readonly Diagnostic[];
}

export function parseSyntax(file: SourceFile): Taskfile {
  return new Parser(readLines(file)).parse();
}

function fail({ location }: Line, message: string, hint?: string): never {
  throw new UsageError(`syntax error: ${message}`, { location, hint });
}

class Parser {
  /** The unread lines in reverse, so that `pop` gives the next one. */
  readonly #pending: Line[];
  readonly #declarations: Declaration[] = [];
  readonly #tasks = new Map<string, TaskSyntax>();
  readonly #warnings: Diagnostic[] = [];
  #defaultName?: string;

  constructor(lines: readonly Line[]) {
    this.#pending = lines.toReversed();
  }

  parse(): Taskfile {
    const declared = new Set<string>();
    for (let line = this.#pending.pop(); line; line = this.#pending.pop()) {
      const [start, name] = declarationPattern().exec(line.text) ?? [];
      if (start === undefined || name === undefined) {
        this.#task(line);
        continue;
      }
      if (declared.has(name)) this.#warn(line, `the variable \`${name}\` is redefined`);
      declared.add(name);
      this.#declarations.push({ name, value: restOf(line, start.length) });
    }
    for (const dep of [...this.#tasks.values()].flatMap(({ deps }) => deps)) {
      if (!this.#tasks.has(dep.text)) {
        fail(dep, `there is no task named \`${dep.text}\``, suggest(dep.text, this.#tasks.keys()));
      }
    }
    return {
      declarations: this.#declarations,
      tasks: this.#tasks,
      defaultName: this.#defaultName,
      warnings: this.#warnings,
    };
  }

  #task(head: Line): void {
    if (head.text.startsWith('}')) fail(head, 'this `}` closes nothing');
    const [, name, brace] = taskHeadPattern().exec(head.text) ?? [];
    if (name === undefined || name === 'if' || !(brace || this.#take('{'))) {
      const hint = head.text.endsWith('}')
        ? 'Put each command, and the closing brace, on a line of its own.'
        : 'A name starts with a letter or `_`, and goes on with letters, digits, `_` and `-`.';
      fail(head, 'expected a variable (`NAME = value`) or a task (`name {`)', hint);
    }
    const task: TaskSyntax = {
      name,
      location: head.location,
      block: newBlock(),
      deps: [],
      body: [],
      declarationsAbove: this.#declarations.length,
    };
    this.#block(task, task.block, head, 0);
    const extra = this.#pending.at(-1);
    if (extra && ELSE.test(extra.text) && !declarationPattern().test(extra.text))
      fail(extra, 'this `else` follows no `if`');
    if (this.#tasks.has(name)) this.#warn(head, `the task \`${name}\` is redefined`);
    if (task.block.statements.length + task.deps.length === 0) this.#warn(head, `the task \`${name}\` is empty`);
    this.#tasks.set(name, task);
  }

  /** Reads up to and including the closing brace. An `else` on that line is left for the caller. */
  #block(task: TaskSyntax, block: Block, opener: Line, depth: number): Block {
    if (depth > MAX_NESTING) fail(opener, `conditions are nested more than ${MAX_NESTING} deep`);
    for (let line = this.#pending.pop(); line; line = this.#pending.pop()) {
      if (!line.text.startsWith('}')) {
        this.#statement(task, block, line, depth);
        continue;
      }
      const rest = restOf(line, 1);
      if (ELSE.test(rest.text)) this.#pending.push(rest);
      else if (rest.text !== '') fail(rest, 'only `else` can follow a closing brace');
      return block;
    }
    return fail(opener, 'this block is never closed', 'Add a `}` on a line of its own.');
  }

  #statement(task: TaskSyntax, block: Block, line: Line, depth: number): void {
    const { text } = line;
    if (ELSE.test(text)) fail(line, 'this `else` follows no `if`');
    if (/^if(?![^\s{(])/.test(text) && !isShellIf(text)) {
      block.statements.push({ kind: 'if', branches: this.#branches(task, line, depth) });
    } else if (text === '{' || taskHeadPattern().exec(text)?.[2]) {
      fail(
        line,
        'a task cannot start inside another',
        `Is the \`}\` of \`${task.name}\` missing? To pass a brace, quote it.`,
      );
    } else if (!(text.startsWith('@') && this.#directive(task, block, line))) {
      block.statements.push({ kind: 'command', line });
      task.body.push(`${'  '.repeat(depth)}${text}`);
    }
  }

  #branches(task: TaskSyntax, first: Line, depth: number): Branch[] {
    const branches: Branch[] = [];
    const indent = '  '.repeat(depth);
    for (let head: Line | undefined = first; head;) {
      const braced = head.text.endsWith('{');
      if (!braced && !this.#take('{')) {
        fail(head, 'expected `{` at the end of this line, or on the next', "A shell's `if` must fit on one line.");
      }
      const bare: Line = { ...head, text: (braced ? head.text.slice(0, -1) : head.text).trimEnd() };
      const keywords = /^(else\s+)?if(\s|$)/.exec(bare.text)?.[0];
      if (keywords === undefined && bare.text !== 'else')
        fail(head, 'expected `if CONDITION`, `else if CONDITION` or `else`');
      const condition = keywords === undefined ? undefined : restOf(bare, keywords.length);
      if (condition) this.#checkCondition(condition);
      task.body.push(`${indent}${bare.text} {`);
      branches.push({ condition, block: this.#block(task, newBlock(), head, depth + 1) });
      task.body.push(`${indent}}`);
      head = condition && ELSE.test(this.#pending.at(-1)?.text ?? '') ? this.#pending.pop() : undefined;
    }
    return branches;
  }

  /**
   * Warns of operators that conditions lack. Without `==` or `!=`, text is only tested for being empty, `0` or `false`.
   */
  #checkCondition(condition: Line): void {
    const text = condition.text.replace(/\$\{[^}]*\}/g, '$x');
    const [operator] = /==|!=/.test(text)
      ? (/===|!==|&&|\|\|/.exec(text) ?? [])
      : (/[=<>]+~?|&&|\|\||(?<=^|\s)(-(eq|ne|lt|le|gt|ge|[nzdef])|not|!)(?=\s)|^!/.exec(text) ?? []);
    if (operator === undefined) return;
    const outcome = /==|!=/.test(text) ? 'it is compared as text' : 'this condition is always true';
    this.#warn(
      condition,
      `\`${operator}\` is not an operator, so ${outcome}`,
      'Compare with `==` or `!=`, once in a condition.',
    );
  }

  /** Parses a line that starts with `@`. Returns false if the word is not a known directive. */
  #directive(task: TaskSyntax, block: Block, line: Line): boolean {
    const word = /^@[^\s(]*/.exec(line.text)?.[0] ?? '';
    const rest = restOf(line, word.length);
    if (!DIRECTIVES.includes(word)) {
      this.#warn(line, `\`${word}\` is not a directive, so this line goes to the shell`, suggest(word, DIRECTIVES));
      return false;
    }
    if (word === '@error') {
      block.statements.push({ kind: 'error', message: { text: errorMessage(rest.text), location: line.location } });
      task.body.push(line.text);
    } else if (word === '@silent' || word === '@ignore') {
      block[word === '@silent' ? 'silent' : 'ignore'] = true;
      if (rest.text !== '') this.#pending.push(rest);
    } else if (block !== task.block) block.statements.push({ kind: 'misplaced', directive: { ...line, text: word } });
    else if (word === '@desc') task.description = rest.text;
    else if (word === '@deps') for (const dep of wordsOf(rest)) task.deps.push(dep);
    else {
      this.#defaultName = task.name;
      if (rest.text !== '') this.#pending.push(rest);
    }
    return true;
  }

  #take(text: string): boolean {
    return this.#pending.at(-1)?.text === text && this.#pending.pop() !== undefined;
  }

  #warn({ location }: Line, message: string, hint?: string): void {
    this.#warnings.push({ message, location, hint });
  }
}

function newBlock(): Block {
  return { statements: [], silent: false, ignore: false };
}

function isShellIf(text: string): boolean {
  return /;\s*then\s/.test(text) && /[;&]\s*fi\b/.test(text);
}

function errorMessage(argument: string): string {
  const inside = argument.startsWith('(') && argument.endsWith(')') ? argument.slice(1, -1).trim() : argument;
  return /^(["'])(.*)\1$/s.exec(inside)?.[2] ?? inside;
}

function wordsOf({ text, location }: Line): Line[] {
  return [...text.matchAll(/\S+/g)].map(({ 0: word, index }) => ({
    text: word,
    location: { ...location, column: location.column + index },
  }));
}
