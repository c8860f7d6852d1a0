import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { isWithin } from '../../model/paths.js';

const ALWAYS_IGNORED = new Set(['.git', 'target', 'node_modules', '.fledge', '__pycache__']);

/** What a watch of `watched` passes over: the usual build folders, and whatever git would ignore. */
export class IgnoreRules {
  readonly #top: string;
  readonly #byFolder = new Map<string, Ignore>();

  constructor(
    private readonly watched: string,
    root: string,
  ) {
    let top = watched;
    while (!existsSync(join(top, '.git')) && top !== dirname(top)) top = dirname(top);
    this.#top = existsSync(join(top, '.git')) ? top : isWithin(root, watched) ? root : watched;
    // Someone who asks to watch an ignored folder means it.
    if (this.#gitIgnores(watched, true)) this.#top = watched;
  }

  ignores(path: string, isFolder: boolean): boolean {
    const parts = relative(this.watched, path).split('/');
    return parts.some((part) => ALWAYS_IGNORED.has(part)) || this.#gitIgnores(path, isFolder);
  }

  noticeChange(path: string): void {
    if (basename(path) === '.gitignore') this.#byFolder.delete(dirname(path));
  }

  /** The nearest .gitignore that has a rule for the path decides. */
  #gitIgnores(path: string, isFolder: boolean): boolean {
    if (path === this.#top) return false;
    for (let folder = dirname(path); isWithin(this.#top, folder); folder = dirname(folder)) {
      const { ignored, unignored } = this.#rulesIn(folder).test(relative(folder, path) + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
      if (folder === this.#top) break;
    }
    return false;
  }

  #rulesIn(folder: string): Ignore {
    const rules =
      this.#byFolder.get(folder) ??
      ignore({ ignorecase: false, allowRelativePaths: true }).add(
        ['.git/info/exclude', '.gitignore'].map((name) => readIfPresent(join(folder, name))).join('\n'),
      );
    this.#byFolder.set(folder, rules);
    return rules;
  }
}

function readIfPresent(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
