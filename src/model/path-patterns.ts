import picomatch from 'picomatch';

const toExpression = (glob: string): RegExp => picomatch.makeRe(glob, { dot: true, flags: 's' });

/** The globs of `inputs` or `outputs`. One that matches a folder takes in all below it, and `!` leaves out. */
export class PathPatterns {
  /** The folders or files below which every match lies. */
  readonly bases: readonly string[];
  readonly #included: (path: string) => boolean;
  readonly #excluded: (path: string) => boolean;
  /** For each glob, a test for each of its leading parts that stands for exactly one name. */
  readonly #leadingParts: readonly (readonly RegExp[])[];

  constructor(patterns: readonly string[]) {
    const tidy = (pattern: string): string => pattern.replace(/^!?(\.\/)*|\/+$/g, '').replace(/^\.?$/, '**');
    const matcher = (globs: readonly string[]): ((path: string) => boolean) => {
      const expressions = globs.flatMap((glob) => [glob, `${glob}/**`]).map(toExpression);
      return (path) => expressions.some((expression) => expression.test(path));
    };
    const included = patterns.filter((pattern) => !pattern.startsWith('!')).map(tidy);
    this.#included = matcher(included);
    this.#excluded = matcher(patterns.filter((pattern) => pattern.startsWith('!')).map(tidy));
    this.#leadingParts = included.map((glob) =>
      glob
        .replace(/[^/]*(\*\*|[{(\\[]).*/s, '')
        .split('/')
        .filter(Boolean)
        .map(toExpression),
    );
    const bases = [...new Set(included.map((glob) => picomatch.scan(glob, { unescape: true }).base))];
    this.bases = bases.filter(
      (base) => !bases.some((other) => other !== base && (other === '' || base.startsWith(`${other}/`))),
    );
  }

  /** A glob that matches this path alone. */
  static literal(path: string): string {
    return path.replace(/[!*?()[\]{}|+@\\]/g, '\\$&');
  }

  matches(path: string): boolean {
    return this.#included(path) && !this.#excluded(path);
  }

  /** False if nothing below this folder can match. */
  mayBeBelow(folder: string): boolean {
    const names = folder.split('/');
    return (
      !this.#excluded(folder) &&
      this.#leadingParts.some((parts) => names.every((name, depth) => parts[depth]?.test(name) ?? true))
    );
  }
}
