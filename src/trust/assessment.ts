// Decides what the user must approve before a run. `assess`, here, compares `grants.ts` (access asked for), `widening.ts`
// (limits loosened) and `sandbox-changes.ts` (control files edited) with the approvals in `store.ts`.
import { dirname, relative, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Grant } from '../model/grants.js';
import type { Declarations, Project } from '../model/project.js';
import { withServices } from '../settings/service.js';
import { configFolder, type Caller } from '../system/caller.js';
import { statsOf } from '../system/files.js';
import { isWithin } from '../system/paths.js';
import { holdsKindTasks, projectOf, type ControlFile } from './control-files.js';
import { floorRequests } from './floor.js';
import { covers, describeGrant, requestsOf } from './grants.js';
import type { Reach } from './reach.js';
import { acceptChanges, changedBySandboxes, changedPersonalFile } from './sandbox-changes.js';
import { readApprovals, writeApprovals } from './store.js';
import { Subjects, type Target } from './subjects.js';
import { findWidenings } from './widening.js';

export type { Target };

export interface Question {
  readonly asks: string;
  readonly from: string;
}

export interface Assessment {
  /** What is not approved yet. */
  readonly questions: readonly Question[];
  /** Identifies what is asked: differs when the questions do, or when a file that they are about changes again. */
  readonly subjects: readonly string[];
  /** Records how these targets ran. With `approve`, the answer to every question is yes from now on. */
  commit(approve: boolean): void;
}

type ProjectFiles = Pick<Project, 'root' | 'files' | 'autoDetected'>;

export function isApproved(caller: Caller, root: string, wanted: Grant): boolean {
  return readApprovals(caller, root).grants.some((grant) => covers(grant, wanted));
}

export function addApprovals(caller: Caller, root: string, added: readonly Grant[]): void {
  const approvals = readApprovals(caller, root);
  writeApprovals(caller, root, { ...approvals, grants: [...approvals.grants, ...added] });
}

/**
 * Compares what running the targets would allow with what the user has approved. A target comes after its `parts`. With
 * `asksAll`, what no run of these targets would mind is asked about too: any loosened limit, and git's control files.
 */
export function assess(
  caller: Caller,
  project: ProjectFiles,
  declarations: Declarations,
  targets: readonly Target[],
  asksAll = false,
): Assessment {
  const { root } = project;
  const approvals = readApprovals(caller, root);
  const environments = targets.flatMap(({ members }) => members.map(({ environment }) => environment));
  const requests = new Map(
    [...new Set(environments)]
      .flatMap(withServices)
      .flatMap((environment) => [...requestsOf(environment, caller), ...floorRequests(environment)])
      .filter((request) => !approvals.grants.some((grant) => covers(grant, request)))
      .map((request) => [describeGrant(request), request]),
  );
  const questions = new Map([...requests].map(([asks, { origin }]) => [asks, { asks, from: origin.label }]));

  const records = new Map([...inheritedRecords(caller, project), ...approvals.restrictions]);
  const subjects = new Subjects({ declarations, records, isLegacy: approvals.since === undefined, asksAll });
  const widened = findWidenings(subjects.of(targets), new Set(requests.keys()));
  for (const text of widened.questions) questions.set(text, { asks: `let ${text}`, from: 'unlike the last time' });

  const onHost = asksAll || environments.some(({ sandbox }) => !sandbox.value);
  const detectedIn = new Set(
    targets
      .flatMap(({ members }) => members)
      .flatMap(({ task, environment }) =>
        task?.detected && (asksAll || !environment.sandbox.value) ? resolve(root, task.directory?.value ?? '.') : [],
      ),
  );
  const changed = (onHost ? changedBySandboxes(caller, root) : []).filter((file) =>
    file.kind === 'git' ? asksAll : isReadBy(project, file, caller) || bearsOnTasksIn(detectedIn, file),
  );
  const questionFor = ({ path, kind }: ControlFile): string =>
    `${kind === 'git' ? 'let a release go by' : 'run on the host after the change to'} ${JSON.stringify(relative(root, path))}`;
  const personal = changedPersonalFile(caller);
  const from = 'it changed while a sandbox could write it';

  return {
    questions: [
      ...questions.values(),
      ...changed.map((file) => ({ asks: questionFor(file), from })),
      ...personal.map(({ path }) => ({ asks: `go by the change to your settings, in ${JSON.stringify(path)}`, from })),
    ],
    subjects: [...questions.keys(), ...[...changed, ...personal].map(({ path, stamp }) => `${path} ${stamp}`)],
    commit(approve) {
      const grants = [...approvals.grants, ...(approve ? requests.values() : [])];
      const recorded = [...widened.records(approve)];
      const restrictions = new Map([...approvals.restrictions, ...recorded]);
      const differs = recorded.some(([key, reach]) => !isDeepStrictEqual(reach, approvals.restrictions.get(key)));
      if (grants.length > approvals.grants.length || differs)
        writeApprovals(caller, root, { ...approvals, grants, restrictions, since: approvals.since ?? Date.now() });
      if (approve && changed.length > 0) acceptChanges(caller, root, changed);
      if (approve && personal.length > 0) acceptChanges(caller, configFolder(caller), personal);
    },
  };
}

/**
 * Whether the project reads this control file. A deleted task file counts too, even if its deletion has moved the
 * project's root.
 */
function isReadBy({ root, files, autoDetected }: ProjectFiles, { path, kind }: ControlFile, caller: Caller): boolean {
  const folder = projectOf(path);
  if (kind !== 'task') return kind === 'detected' && autoDetected && folder === root && holdsKindTasks(path);
  return (
    folder === root ||
    (isWithin(folder, caller.directory) && (isWithin(root, folder) || autoDetected)) ||
    files.some((name) => resolve(root, name) === path)
  );
}

/**
 * Whether a file can decide what the detected tasks of these folders run. Their programs read files above the folder and
 * call tasks below it. A task file counts on the way down to the folder, which lends its tasks only while there is none.
 */
function bearsOnTasksIn(folders: ReadonlySet<string>, { path, kind }: ControlFile): boolean {
  const owner = projectOf(path);
  return [...folders].some(
    (folder) => (kind !== 'lock' && isWithin(owner, folder)) || (kind === 'detected' && isWithin(folder, owner)),
  );
}

/**
 * The records of other projects that the caller's directory is or was in, the nearest last. A task can move the root: down,
 * by writing a task file in a subfolder, or up, by deleting one.
 */
function inheritedRecords(caller: Caller, { root, files }: ProjectFiles): [string, Reach][] {
  const upFrom = (folder: string): string[] =>
    (folder === dirname(folder) ? [] : upFrom(dirname(folder))).concat(folder);
  const changedAt = (name: string): number => statsOf(resolve(root, name))?.ctimeMs ?? Infinity;
  return upFrom(isWithin(root, caller.directory) ? caller.directory : root)
    .filter((folder) => folder !== root)
    .flatMap((folder) => {
      const { restrictions, since = 0 } = readApprovals(caller, folder);
      // A project that was there before the one above it first ran was never under that one's limits.
      const isOlder = isWithin(folder, root) && files.length > 0 && files.every((name) => changedAt(name) < since);
      return [...restrictions].map(([key, reach]): [string, Reach] => [key, isOlder ? {} : reach]);
    });
}
