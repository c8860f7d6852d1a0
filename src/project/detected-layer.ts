import type { Dependencies, Installation } from '../model/dependencies.js';
import type { Settings } from '../model/environment.js';
import type { GrantRequest } from '../model/grants.js';
import { SMALL_TOOLS } from '../model/packages.js';
import type { Project, Stack } from '../model/project.js';
import type { Task } from '../model/task.js';
import type { Caller } from '../system/caller.js';
import type { Diagnostic } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { editIn, installsItself, linkedPaths } from './installs.js';
import { commandsOf, type RunScope } from './run-scope.js';

export interface DetectedLayer {
  /** The weakest layer of settings. */
  readonly settings: Settings;
  /** The declared packages that give way to a detected version of the same tool. */
  readonly superseded?: readonly string[];
  readonly dependencies?: Dependencies;
  readonly withheld?: readonly GrantRequest[];
  readonly warnings?: readonly Diagnostic[];
}

export interface Declared {
  readonly layers: readonly Settings[];
  readonly image: Settings['image'];
  readonly install: Settings['install'];
  /** The outermost folder that the sandbox holds. */
  readonly top: string;
  readonly isIsolated: boolean;
}

const DEFAULT_STATE_KEY = { value: 'default', origin: { label: 'the default' } };

/** What detection adds to a sandboxed task, or with no task to `shell` and `exec`. */
export function detectedLayer(
  project: Project,
  task: Task | undefined,
  { layers, image, install, top, isIsolated }: Declared,
  scope: RunScope,
  caller: Caller,
): DetectedLayer {
  const packages = layers.flatMap((layer) => layer.packages ?? []);
  const packageListsInFiles = layers.flatMap(({ packages: list }) => (list && !list[0]?.origin.typed ? [list] : []));
  const installRequested = install !== undefined && install.value !== false;
  // --no-install must not take away the toolchain that `install` in a file has brought.
  const installInFiles = layers.findLast((layer) => layer.install && !layer.install.origin.typed)?.install?.value;
  const detectsByDefault = !image && (task?.conventions.usesDetectedStack ?? true);
  const script = task ? commandsOf(project, task) : '';
  const { format1Lock = false, lockedDetection } = project.images;
  const detects = format1Lock
    ? detectsByDefault && task !== undefined && packageListsInFiles.length === 0
    : (detectsByDefault || (Boolean(installInFiles) && !image)) &&
      !packageListsInFiles.some((list) => list.length === 0);
  if (!detects && !installRequested) return { settings: {} };

  const outputs = layers.flatMap((layer) => layer.outputs ?? []).map(({ value }) => value);
  // A lock has no image with one more toolchain, and `setup` may install the program in a way that cannot be seen.
  const mayAddToolchain = lockedDetection !== 1 && !layers.some(({ locked, setup }) => locked?.value ?? setup?.length);
  const request = {
    script,
    directory: task?.directory?.value,
    packages,
    lockedDetection,
    detected: task?.detected,
    command: scope.argv && mayAddToolchain ? { argv: scope.argv, definitions: project.images.definitions } : undefined,
    runText: [scope.text(), ...outputs].join('\n'),
  };
  const stack = format1Lock && !installRequested ? undefined : project.detectStack(request);
  const detected = !detects ? [] : format1Lock ? project.format1Packages(task?.summary ?? '') : (stack?.packages ?? []);
  const smallTools = detected[0] && lockedDetection !== 1 ? [{ value: SMALL_TOOLS, origin: detected[0].origin }] : [];

  const installationsOf = (found: Stack | undefined): Installation[] =>
    (install?.value === false ? [] : (found?.installations() ?? [])).filter(({ workspace }) =>
      isWithin(top, workspace),
    );
  const all = installationsOf(stack);
  const installations = all.filter((each) => installRequested || !installsItself(each, scope, caller));
  const edit = editIn(installations, scope);
  const redetect = (): Installation[] =>
    installationsOf(project.detectStack(request, { isAfresh: true })).filter(({ language }) =>
      installations.some((each) => each.language === language),
    );
  const linked = linkedPaths(all, { root: project.root, top, layers }, scope, caller);
  const outside = [...linked.patches.map(({ value }) => value.path), ...linked.withheld.map(({ subject }) => subject)];
  const command = typeof install?.value === 'string' ? install.value : undefined;
  const keepsState =
    detects && detectsByDefault && packageListsInFiles.length === 0 && (task !== undefined || detected.length > 0);
  const current = detects && !format1Lock ? stack : undefined;
  return {
    settings: {
      packages: [...detected, ...smallTools],
      variables: detects ? programVariables(task) : undefined,
      stateKey: keepsState || current?.servesCommand ? DEFAULT_STATE_KEY : undefined,
      patches: isIsolated ? undefined : linked.patches,
    },
    withheld: isIsolated ? [] : linked.withheld,
    superseded: current?.superseded,
    dependencies:
      installations.length > 0 || command !== undefined
        ? { installations, command, askedBy: install?.origin, edit: edit && { ...edit, redetect } }
        : undefined,
    warnings: [...(current?.warnings ?? []), ...(isIsolated ? outside.map(missingFromCopy) : [])],
  };
}

function programVariables(task: Task | undefined): Settings['variables'] {
  const variables = task?.detected?.program?.variables;
  if (!variables) return undefined;
  const origin = { label: `detected from ${task.file}` };
  return new Map(Object.entries(variables).map(([name, value]) => [name, { value, origin }]));
}

function missingFromCopy(path: string): Diagnostic {
  return { message: `the dependency ${path} lies outside the project, so an isolated run goes without it` };
}
