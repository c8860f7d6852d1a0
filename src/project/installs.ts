// Which of the detected installations a run gets, given what its own commands do; and the folders that those link to.
import { join } from 'node:path';
import { isInstalledOnHost } from '../ecosystems/host-types.js';
import { languageOf } from '../ecosystems/index.js';
import { viewRecordsFolder, type Installation } from '../model/dependencies.js';
import type { Patch, Settings } from '../model/environment.js';
import type { GrantRequest } from '../model/grants.js';
import type { Sourced } from '../model/source.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { existingRealPath, namesIn } from '../system/files.js';
import { isWithin, resolvePath } from '../system/paths.js';
import { effectsOn } from './detection/own-install.js';
import type { RunScope } from './run-scope.js';
import { commandsIn } from './shell-commands.js';

/**
 * Whether the run's commands fill the project's own folder, so that runner installs nothing. A package is added to the
 * sandbox's install instead if the sandbox has one and the host has none.
 */
export function installsItself(installation: Installation, scope: RunScope, caller: Caller): boolean {
  const kinds = effectsOn(installation, scope.scripts()).map(({ kind }) => kind);
  if (kinds.includes('install') || !kinds.includes('add')) return kinds.includes('install');
  const records = join(stateFolder(caller), viewRecordsFolder(digestOf(installation.workspace)));
  return isInstalledOnHost(installation, languageOf(installation)) || namesIn(records).length === 0;
}

/** Whether the run adds or removes packages, and if so whether that is all it does. */
export function editIn(installations: readonly Installation[], scope: RunScope): { isPlain: boolean } | undefined {
  const [edit] = installations
    .flatMap((each) => effectsOn(each, scope.scripts()))
    .filter(({ kind }) => kind !== 'install');
  return edit && { isPlain: edit.isPlain === true && commandsIn(scope.text()).length === 1 };
}

export interface LinkedPaths {
  readonly patches: Sourced<Patch>[];
  readonly withheld: GrantRequest[];
}

/** The dependencies that lie outside the sandbox's folders. Each is an optional grant, and then a read-only patch. */
export function linkedPaths(
  installations: readonly Installation[],
  { root, top, layers }: { readonly root: string; readonly top: string; readonly layers: readonly Settings[] },
  scope: RunScope,
  caller: Caller,
): LinkedPaths {
  const held = [
    top,
    ...layers.flatMap(({ patches = [] }) => patches).map(({ value }) => resolvePath(value.path, root, caller.home)),
  ];
  const linked: LinkedPaths = { patches: [], withheld: [] };
  for (const path of new Set(installations.flatMap(({ localPaths }) => localPaths))) {
    // A folder above the project cannot be mounted read-only around it.
    const subject =
      held.some((folder) => isWithin(folder, path)) || isWithin(path, top) ? undefined : existingRealPath(path);
    if (subject === undefined) continue;
    const origin = { label: 'a dependency of the project' };
    if (scope.allows({ kind: 'read', subject }))
      linked.patches.push({ value: { path, kind: 'any', writable: false }, origin });
    else linked.withheld.push({ kind: 'read', subject, origin });
  }
  return linked;
}
