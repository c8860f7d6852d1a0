import { existsSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { PathPatterns } from '../../model/path-patterns.js';
import { readIfPresent } from '../../system/files.js';
import { isWithin } from '../../system/paths.js';
import type { PathKind } from '../../system/tree-watcher.js';
import type { Role } from './own-outputs.js';

const USUALLY_IGNORED = new Set(['.git', 'target', 'node_modules', '.fledge', '__pycache__']);

/** A task's patterns. */
export interface TaskFiles {
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
}

/** What a watch of `watched` ignores: the usual build folders, and whatever git would ignore, unless it is an input. */
export class IgnoreRules {
  readonly #top: string;
  readonly #byFolder = new Map<string, Ignore>();
  #tasks: readonly { readonly written: TaskFiles; readonly inputs: PathPatterns; readonly outputs: PathPatterns }[] =
    [];

  constructor(
    private readonly watched: string,
    private readonly root: string,
  ) {
    let top = watched;
    while (!existsSync(join(top, '.git')) && top !== dirname(top)) top = dirname(top);
    this.#top = existsSync(join(top, '.git')) ? top : isWithin(root, watched) ? root : watched;
    // Someone who asks to watch an ignored folder means it.
    if (this.#gitIgnores(watched, true)) this.#top = watched;
  }

  ignores(path: string, kind: PathKind): boolean {
    if (this.#isInput(path, kind)) return false;
    return (kind !== 'folder' && this.#isOutput(path)) || this.#isUsuallyIgnored(path, kind === 'folder');
  }

  /** An output that is not ignored, such as a formatter's, is still the user's file, and so an input like any other. */
  roleOf(path: string): Role | undefined {
    if (!this.#isInput(path, 'file')) return undefined;
    return this.#isOutput(path) && this.#isUsuallyIgnored(path, false) ? 'generated' : 'input';
  }

  /** Forgets the rules of a .gitignore that has changed. Returns true if any were forgotten. */
  noticeChange(path: string): boolean {
    return basename(path) === '.gitignore' && this.#byFolder.delete(dirname(path));
  }

  /** Sets the tasks whose inputs and outputs count. Returns true if the rules have changed. */
  include(tasks: readonly TaskFiles[]): boolean {
    if (JSON.stringify(tasks) === JSON.stringify(this.#tasks.map(({ written }) => written))) return false;
    this.#tasks = tasks.map((written) => ({
      written,
      inputs: new PathPatterns(written.inputs),
      outputs: new PathPatterns(written.outputs),
    }));
    return true;
  }

  /** Whether `inputs` name a path, or may name something through it. As for the cache, no pattern looks into .git. */
  #isInput(path: string, kind: PathKind): boolean {
    const name = relative(this.root, path);
    if (!isWithin(this.root, path) || name.split('/').includes('.git')) return false;
    return this.#tasks.some(({ inputs }) => (kind === 'file' ? inputs.matches(name) : inputs.mayBeBelow(name)));
  }

  #isOutput(path: string): boolean {
    return this.#tasks.some(({ outputs }) => outputs.matches(relative(this.root, path)));
  }

  #isUsuallyIgnored(path: string, isFolder: boolean): boolean {
    const names = relative(this.watched, path).split('/');
    return names.some((name) => USUALLY_IGNORED.has(name)) || this.#isInIgnored(path, isFolder);
  }

  /**
   * Whether git ignores the path or a folder above it. An ignored folder may be entered for an input's sake, but all
   * else in it stays ignored.
   */
  #isInIgnored(path: string, isFolder: boolean): boolean {
    const parent = dirname(path);
    return (
      this.#gitIgnores(path, isFolder) ||
      (this.#tasks.length > 0 &&
        parent !== this.watched &&
        isWithin(this.watched, parent) &&
        this.#isInIgnored(parent, true))
    );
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
