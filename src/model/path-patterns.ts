import picomatch from 'picomatch';

/** The globs of `inputs` or `outputs`. One that matches a folder takes in all below it, and `!` leaves out. */
export class PathPatterns {
  /** The folders or files below which every match lies. */
  readonly bases: readonly string[];
  readonly #included: (path: string) => boolean;
  readonly #excluded: (path: string) => boolean;

  constructor(patterns: readonly string[]) {
    const tidy = (pattern: string): string => pattern.replace(/^!?(\.\/)*|\/+$/g, '').replace(/^\.?$/, '**');
    const matcher = (globs: readonly string[]): ((path: string) => boolean) => {
      const expressions = globs
        .flatMap((glob) => [glob, `${glob}/**`])
        .map((glob) => picomatch.makeRe(glob, { dot: true, flags: 's' }));
      return (path) => expressions.some((expression) => expression.test(path));
    };
    const included = patterns.filter((pattern) => !pattern.startsWith('!')).map(tidy);
    this.#included = matcher(included);
    this.#excluded = matcher(patterns.filter((pattern) => pattern.startsWith('!')).map(tidy));
    const bases = [...new Set(included.map((glob) => picomatch.scan(glob, { unescape: true }).base))];
    this.bases = bases.filter(
      (base) => !bases.some((other) => other !== base && (other === '' || base.startsWith(`${other}/`))),
    );
  }

  matches(path: string): boolean {
    return this.#included(path) && !this.#excluded(path);
  }
}
