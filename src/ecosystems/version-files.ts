/** The position of a version in a file's text. Only that span is rewritten, so the rest keeps its layout. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** What `release` lends to a locator. The parsers that keep positions are slow to load, so no table imports them. */
export interface VersionReader {
  jsonField(text: string, path: readonly string[]): Span[];
  tomlField(text: string, ...paths: string[]): Span[];
  tomlFields(text: string): Map<string, Span>;
  /** The text of another of the project's files, which is empty if there is none. */
  textOf(name: string): string;
  tracked(pathspec: string): string[];
}

export type Locator = (text: string, reader: VersionReader) => Span[];

export interface VersionFiles {
  /** The files in the root that declare the version. `*.EXTENSION` stands for any such file, and is tried last. */
  readonly manifests: Readonly<Record<string, Locator>>;
  /** The files that only repeat the version, such as lock files. */
  copies?(reader: VersionReader): Readonly<Record<string, Locator>>;
}

/** The span of the first group in a pattern's first match. */
export function patternField(text: string, pattern: RegExp): Span[] {
  const [start, end] = new RegExp(pattern, `${pattern.flags}d`).exec(text)?.indices?.[1] ?? [];
  return start === undefined || end === undefined ? [] : [{ start, end }];
}
