import picomatch from 'picomatch';

const toExpression = (glob: string): RegExp => picomatch.makeRe(glob, { dot: true, flags: 's' });

/** The globs of `inputs` or `outputs`. One that matches a folder takes in all below it, and `!` leaves out. */
export class PathPatterns {
  readonly #included: (path: string) => boolean;
  readonly #excluded: (path: string) => boolean;
  /** For each glob, a test for each of its leading parts that stands for exactly one name. */
  readonly #leadingParts: readonly (readonly RegExp[])[];

  /** With `withTheWay`, what stands where a glob names a folder matches too, so that a link there is seen. */
  constructor(
    patterns: readonly string[],
    private readonly withTheWay = false,
  ) {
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
  }

  /** A glob that matches this path alone. */
  static literal(path: string): string {
    return path.replace(/[!*?()[\]{}|+@\\]/g, '\\$&');
  }

  matches(path: string): boolean {
    return (this.#included(path) || (this.withTheWay && this.#isOnTheWay(path))) && !this.#excluded(path);
  }

  #isOnTheWay(path: string): boolean {
    const names = path.split('/');
    return this.#leadingParts.some(
      (parts) => names.length <= parts.length && names.every((name, depth) => parts[depth]?.test(name)),
    );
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
