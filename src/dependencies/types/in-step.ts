// What `types = true` does around a mounted run. While nothing has changed, that is one look at the view's top layer.
import { join } from 'node:path';
import viewsScript from '../../../container/views.sh?raw';
import type { SandboxSession } from '../../sandbox/session.js';
import { digestOf } from '../../system/digest.js';
import { messageOf } from '../../system/errors.js';
import type { InstallContext } from '../context.js';
import { installedFolders } from '../folders.js';
import { placeOf, type Layer } from '../layers.js';
import { findWords } from './find.js';
import { TypesFolders } from './host-folders.js';

/** `isEdit` if a command has added or removed packages. A failure is only a warning, as the task does not need types. */
export async function keepInStep(
  context: InstallContext,
  session: SandboxSession,
  stack: readonly Layer[],
  isEdit: boolean,
): Promise<void> {
  const { caller, emit, plan, stopper } = context;
  const { environment } = plan;
  for (const folders of TypesFolders.of(environment))
    try {
      // An edit's layer goes under the next run's, which starts empty.
      const [below, written] = isEdit
        ? [stack, '']
        : [stack.slice(0, -1), await listWritten(context, session, folders, stack)];
      const stamp = digestOf([below.map(({ name }) => name), written]);
      if (folders.record()?.stamps.includes(stamp) || folders.obstacle() !== undefined) continue;
      const { writeTypes } = await import('./write.js');
      const packages = await stopper.race(writeTypes(folders, { caller, emit, environment, session, stamp }));
      if (packages !== undefined) emit({ type: 'detail', text: "the editor's types are brought up to date" });
    } catch (error) {
      if (stopper.signal) return;
      const message = `the editor's types may be out of date: ${messageOf(error)}`;
      emit({ type: 'warning', diagnostic: { message, hint: 'Try `runner types`, or set `types = false`.' } });
    }
}

/** Lists the types that tasks have written, as `prisma generate` does. */
async function listWritten(
  { plan }: InstallContext,
  { shell }: SandboxSession,
  { installation, types }: TypesFolders,
  stack: readonly Layer[],
): Promise<string> {
  const top = stack.at(-1);
  const places = installedFolders(plan.environment)
    .filter((folder) => folder.installation === installation && !folder.path.startsWith('/'))
    .map(({ id, targets }) => (top?.form === 'overlay' ? join(placeOf(top), id) : targets[0]));
  return shell.call(viewsScript, 'stamp_files', ...places, ...findWords(types, '*'));
}
