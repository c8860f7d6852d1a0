import { relative } from 'node:path';
import { workspaceOf } from '../model/workspace.js';
import { statsOf } from '../system/files.js';
import type { InstallContext } from './context.js';
import type { View } from './views.js';

const INTERVAL_MS = 500;

/** Tells a running sandbox's user what has become of its install meanwhile. Returns a function that stops this. */
export function watchView({ plan, emit, shared }: InstallContext, { file, record }: View): () => void {
  const { root } = plan.environment;
  const identityOf = (folder: string): string => [statsOf(folder)?.ino, statsOf(folder)?.birthtimeMs].join();
  const mountPoints = shared.canBind && !workspaceOf(plan.environment).isCopied ? plan.coveredFolders : [];
  const folders = new Map(mountPoints.map((folder) => [folder, identityOf(folder)]));
  let knowsOfNewer = false;

  function look(): void {
    // Removing a mount point on the host takes the mount away in every container.
    const [lost] = [...folders].find(([folder, identity]) => identityOf(folder) !== identity) ?? [];
    if (lost !== undefined) {
      folders.clear();
      const message = `${relative(root, lost)} was removed on the host, so the sandbox has lost its dependencies`;
      emit({ type: 'warning', diagnostic: { message, hint: 'Start the task again. Nothing has to be installed.' } });
    }
    const current = knowsOfNewer ? undefined : file?.read()?.top;
    if (!current || current.name === record.top?.name) return;
    knowsOfNewer = true;
    emit({
      type: 'notice',
      text: 'there is a newer install of the dependencies; this sandbox keeps its own until you start it again',
    });
  }
  const timer = setInterval(look, INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
