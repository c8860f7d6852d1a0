import { basename, relative } from 'node:path';
import { languageOf } from '../ecosystems/index.js';
import { LABEL, type VolumeMount } from '../engine/container-spec.js';
import { DEPENDENCIES_DIRECTORY, type Dependencies, type Installation } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import type { Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { rebase } from '../system/paths.js';

/** The managers' caches, which all of a project's images share. */
export const DOWNLOADS_DIRECTORY = '/downloads';

/** The version of the dependency volumes' layout and naming scheme. */
const FORMAT = '1';

export interface VolumeOwner {
  readonly caller: Caller;
  /** Tells this run's throwaway volumes from those of others. */
  runId(): string;
}

export interface DependencyVolumes {
  /** The volumes mounted outside the project. */
  readonly own: readonly VolumeMount[];
  /** The volumes mounted over folders of the project, such as node_modules. */
  readonly covering: readonly VolumeMount[];
  readonly downloads: VolumeMount;
}

/**
 * Whether a task gets a throwaway install. Nothing that an isolated or reviewed task does may reach a later run, so it
 * installs afresh and never sees the download cache.
 */
export function installsAfresh(environment: Environment): boolean {
  return workspaceOf(environment).isThrowaway;
}

/** The folders of an installation that are each a volume of their own: the workspace root's, and then its members'. */
export function packageFolders(installation: Installation): readonly string[] {
  return languageOf(installation).volume ? [] : installation.folders;
}

export function dependencyVolumes(
  environment: Environment,
  dependencies: Dependencies,
  image: string,
  owner: VolumeOwner,
): DependencyVolumes {
  const { root, top, topdir, account } = environment;
  const { installations, command } = dependencies;
  const isFresh = installsAfresh(environment);
  const users = [owner.caller.uid, account.uid];
  // The packages of one workspace share its install. A read-only task gets its own, as others run what is in there.
  const project = installations[0]?.workspace ?? root;
  const identity = digestOf([
    installations.map(({ manager, directory }) => [manager, directory]),
    [project, command, image, users],
    isFresh ? owner.runId() : !workspaceOf(environment).isWritable,
    // An install that could see the hidden files may have copied them.
    ...environment.hide.map(({ value }) => value),
  ]);

  function volume(kind: string, key: string, id: string, target: string): VolumeMount {
    const labels = {
      [LABEL]: kind,
      [`${LABEL}.format`]: FORMAT,
      [`${LABEL}.project`]: project,
      [`${LABEL}.key`]: key,
      [`${LABEL}.uid`]: String(owner.caller.uid),
      ...(kind === 'dependencies' && { [`${LABEL}.image`]: image }),
    };
    const readable = [basename(project), key].map((part) => part.replace(/[^\w.]+/g, '_').slice(0, 24));
    return { type: 'volume', name: ['runner', ...readable, id].join('-'), target, labels };
  }
  const installed = (key: string, target: string): VolumeMount =>
    volume(isFresh ? 'scratch' : 'dependencies', key, digestOf([identity, key]), target);

  const ofLanguages = installations.flatMap((installation) => languageOf(installation).volume ?? []);
  return {
    own: [installed('deps', DEPENDENCIES_DIRECTORY), ...ofLanguages.map(({ key, target }) => installed(key, target))],
    covering: installations.flatMap((installation) =>
      installation.folders.map((folder) =>
        installed(languageOf(installation).volume?.key ?? relative(project, folder), rebase(folder, top, topdir)),
      ),
    ),
    downloads: volume('downloads', 'downloads', digestOf([project, users, isFresh]), DOWNLOADS_DIRECTORY),
  };
}

/** The volumes of a task's own container. */
export function taskVolumes(environment: Environment, image: string, owner: VolumeOwner): VolumeMount[] {
  if (!environment.dependencies) return [];
  const { own, covering, downloads } = dependencyVolumes(environment, environment.dependencies, image, owner);
  return [...own, ...covering, ...(installsAfresh(environment) ? [] : [downloads])];
}
