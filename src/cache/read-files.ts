import { join, relative } from 'node:path';
import type { Environment } from '../model/environment.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import { PathPatterns, type PathTest } from '../model/path-patterns.js';
import type { HashMemo, Listing, WorkspaceFiles } from '../model/workspace-files.js';
import { workspaceOf } from '../model/workspace.js';
import { signatures } from './fingerprint.js';
import { difference, filesOutside, outputPatterns, type Reading } from './input-files.js';
import type { ReadFiles } from './read-watch.js';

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
