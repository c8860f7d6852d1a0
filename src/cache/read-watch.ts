import { join, relative } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Environment } from '../model/environment.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import { PathPatterns, type PathTest } from '../model/path-patterns.js';
import type { HashMemo, Listing, WorkspaceFiles } from '../model/workspace-files.js';
import { workspaceOf } from '../model/workspace.js';
import { TreeWatcher, type TreeWatcherOptions } from '../system/tree-watcher.js';
import { signatures } from './fingerprint.js';
import { difference, filesOutside, outputPatterns, type Reading } from './input-files.js';

/** The files of the host that a task may read. */
interface ReadFiles {
  readonly root: string;
  /** The tests that pick those files from the paths below `root`. */
  readonly tests: readonly PathTest[];
  /** Single files, wherever they are. */
  readonly others: readonly string[];
}

/**
 * Notices a change to what a task reads while it runs. Hashes from before and after cannot show an edit that was put
 * back, or a file that came and went, as with `git stash` and `git stash pop`.
 */
export class ReadWatch {
  readonly #watchers: TreeWatcher[];
  #changed?: string;

  constructor({ root, tests, others }: ReadFiles) {
    const note = (path: string): void => void (this.#changed ??= relative(root, path));
    const options: TreeWatcherOptions = {
      ignores(path, kind) {
        const name = relative(root, path);
        if (name.split('/').includes('.git')) return true;
        return !tests.some((test) => (kind === 'file' ? test.matches(name) : test.mayBeBelow(name)));
      },
      onChange: ({ path }) => note(path),
      onFleeting: note,
      // Where the system has no watches left, `firstChange` still finds edits by the files' times.
      onError: () => undefined,
    };
    this.#watchers = others.map((path) => new TreeWatcher(path, { ...options, ignores: () => true }));
    if (tests.length > 0) this.#watchers.push(new TreeWatcher(root, options));
  }

  /** The first file that has changed since the watch began, relative to the root. */
  async firstChange(): Promise<string | undefined> {
    // The system's events are read between two turns of the event loop.
    await nextTurn();
    await nextTurn();
    for (const watcher of this.#watchers) watcher.rescan({ quietly: false });
    return this.#changed;
  }

  close(): void {
    for (const watcher of this.#watchers) watcher.close();
  }
}

/** The outputs of a dep, as they went into its digest. */
export interface DepOutputs {
  readonly patterns: PathPatterns;
  readonly listing: Listing;
  readonly memo: HashMemo;
}

/** Whether a task reads the project itself. An edit on the host does not reach a copy once that is made. */
export function readsHostFiles(environment: Environment): boolean {
  return !environment.sandbox.value || !workspaceOf(environment).isCopied;
}

/** The host's files that a task's record vouches for: its inputs, its deps' outputs, and the manifests of its install. */
export function filesReadBy(environment: Environment, reading: Reading, deps: readonly DepOutputs[]): ReadFiles {
  const { root, top, dependencies } = environment;
  const outputs = outputPatterns(environment);
  const hidden = new HideRules(hideGlobs([environment]));
  const counts = (path: string): boolean => !outputs.matches(path) && !hidden.hides(relative(top, join(root, path)));
  const named = [...reading.globLists.map((globs) => new PathPatterns(globs)), ...deps.map(({ patterns }) => patterns)];
  const tests = named.map((patterns): PathTest => ({
    matches: (path) => patterns.matches(path) && counts(path),
    mayBeBelow: (path) => patterns.mayBeBelow(path) && counts(path),
  }));
  const manifests = dependencies?.installations.flatMap((installation) => installation.manifests) ?? [];
  return {
    root,
    tests: readsHostFiles(environment) ? tests : [],
    others: [...filesOutside(root, reading.outwardLinks), ...manifests.filter((path) => counts(relative(root, path)))],
  };
}

/**
 * How the deps' outputs differ from what the deps left, as when another run has made them again. What the task or
 * another of its deps also has as an output is left out, since it may be written again in the same run.
 */
export async function changeToDeps(
  files: WorkspaceFiles,
  environment: Environment,
  deps: readonly DepOutputs[],
): Promise<string | undefined> {
  const all = [outputPatterns(environment), ...deps.map(({ patterns }) => patterns)];
  for (const { patterns, listing, memo } of deps) {
    const isItsAlone = (path: string): boolean => all.every((other) => other === patterns || !other.matches(path));
    const own = (entries: Listing): Listing =>
      new Map([...entries].filter(([path, { type }]) => type !== 'directory' && isItsAlone(path)));
    const change = difference(signatures(own(listing)), signatures(own(await files.scan(patterns, { memo }))));
    if (change) return change;
  }
  return undefined;
}
