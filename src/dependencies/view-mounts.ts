// How a container gets a view: its mounts, and what is done in it before any command runs.
import viewsScript from '../../container/views.sh?raw';
import { LABEL, type VolumeMount } from '../engine/container-spec.js';
import type { ContainerShell } from '../model/container-shell.js';
import { DEPENDENCIES_DIRECTORY, DOWNLOADS_DIRECTORY } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { entryLabels, volumeName } from '../store/entries.js';
import { digestOf } from '../system/digest.js';
import type { InstallContext } from './context.js';
import { containerPath, installedFolders, type InstalledFolder } from './folders.js';
import { projectOf } from './identity.js';
import { mountsOf, type Layer } from './layers.js';
import type { ViewFile } from './view-record.js';
import type { Wanted } from './wanted.js';

/** `file` is the view's record, unless it is thrown away. `beside` are the folders to mount out of a manager's way. */
export function viewMounts(
  context: InstallContext,
  stack: readonly Layer[],
  file: ViewFile | undefined,
  beside: readonly InstalledFolder[] = [],
): VolumeMount[] {
  const { environment } = context.plan;
  const top = stack.at(-1);
  // The `install` setting's own command may write anywhere in /deps.
  const passedOn: VolumeMount[] =
    top && environment.dependencies?.command !== undefined
      ? [{ type: 'volume', name: `${top.name}-deps`, labels: top.labels, target: DEPENDENCIES_DIRECTORY }]
      : [];
  const folders = installedFolders(environment).map((folder) => beside.find(({ id }) => id === folder.id) ?? folder);
  return [...(file ? lastingVolumes(context, file) : passedOn), ...mountsOf(stack, folders, beside)];
}

/**
 * The volumes that outlast a kept view: the rest of /deps, where builds go, and the downloads of the project's own
 * commands. Tasks write both, so no tree is ever made from either.
 */
export function lastingVolumes({ caller, plan, image }: InstallContext, file: ViewFile): VolumeMount[] {
  const project = projectOf(plan.environment);
  const volume = (kind: 'dependencies' | 'downloads', key: string, identity: unknown, target: string): VolumeMount => {
    const id = volumeName(project, key, digestOf([key, identity]));
    const labels = {
      ...entryLabels(caller, { kind, id, project, key }),
      ...(kind === 'dependencies' && { [`${LABEL}.image`]: image }),
    };
    return { type: 'volume', name: id, labels, target };
  };
  return [
    volume('dependencies', 'deps', file.id, DEPENDENCIES_DIRECTORY),
    volume('downloads', 'downloads', [project, caller.uid, plan.environment.account.uid], DOWNLOADS_DIRECTORY),
  ];
}

/** Makes the path at which a tree was unpacked lead to the workspace. */
export async function linkWorkspaces(
  shell: ContainerShell,
  environment: Environment,
  { trees }: Wanted,
): Promise<void> {
  const [first] = trees.filter(({ installation }) => installation.folders.length > 0);
  if (first)
    await shell.call(
      viewsScript,
      'link_workspace',
      first.workspace,
      containerPath(environment, first.installation.workspace),
    );
}
