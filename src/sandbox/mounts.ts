import { statSync } from 'node:fs';
import { type ContainerSpec } from '../engine/container-spec.js';
import { runsAsBuilt } from '../model/environment.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import { isWithin } from '../system/paths.js';
import { HiddenFiles } from '../git/hidden-files.js';
import { chooseSharing, type Sharing } from './bind-or-copy.js';
import { bindMount, OTHERS_FILES_CAPABILITIES } from './container-spec.js';
import type { SandboxContext } from './context.js';
import { masksFor, refuseHiddenPatches } from './hide/masks.js';
import { HiddenFileWatch } from './hide/watch.js';
import { withMounts, type SandboxPlan } from './plan.js';
import type { OnClose } from './session.js';

/** How the host's files reach a container, on the engine that the run has. */
export interface Mounts {
  /** Its bound shares include the masks over hidden files. */
  readonly sharing: Sharing;
  readonly hidden?: HiddenFiles;
  /** The plan's container, with its image and all of its mounts. */
  readonly spec: ContainerSpec;
}

/** Decides what is bound and what is copied, covers the hidden files, and makes the copies and the mount points. */
export async function prepareMounts(
  context: SandboxContext,
  plan: SandboxPlan,
  image: string,
  onClose: OnClose,
): Promise<Mounts> {
  const { engine, caller, copies, mountPoints, canBind } = context;
  const { environment, shares, coveredFolders } = plan;
  const { rootless } = await engine.traits();
  const chosen = chooseSharing(environment, shares, rootless ? 0 : caller.uid, canBind);
  const { sharing, hidden } = withMasks(context, plan, chosen, onClose);
  const { bound, copiedFolders } = sharing;

  const volumes = plan.volumes(image);
  const copied = await Promise.all(copiedFolders.map((share) => copies.mountFor(environment, share)));
  if (bound.some(({ role }) => role === 'project')) await mountPoints.hold(coveredFolders);

  const spec = { ...withMounts(plan.container, [...bound.map(bindMount), ...copied, ...volumes]), image };
  const isRoot = environment.account.uid === 0 && !rootless;
  const hasOthersFiles = isRoot && bound.some(({ source }) => statSync(source).uid !== 0);
  return { sharing, hidden, spec: hasOthersFiles ? { ...spec, capabilities: OTHERS_FILES_CAPABILITIES } : spec };
}

/** Adds masks over the hidden files that bind mounts would show, and begins to watch for what masks cannot cover. */
function withMasks(
  { caller, guard }: SandboxContext,
  plan: SandboxPlan,
  sharing: Sharing,
  onClose: OnClose,
): Omit<Mounts, 'spec'> {
  const { environment, isHelper, coveredFolders } = plan;
  if (environment.hide.length === 0 || isHelper || runsAsBuilt(environment)) return { sharing };
  const hidden = new HiddenFiles(caller, environment.top, new HideRules(hideGlobs([environment])));
  refuseHiddenPatches(hidden, environment);

  const { bound } = sharing;
  const masks = masksFor(hidden, bound, coveredFolders, caller);
  if (masks.length > 0 || bound.some(({ source }) => isWithin(source, hidden.top) || isWithin(hidden.top, source))) {
    const watch = new HiddenFileWatch(hidden, guard.reportBreach);
    onClose(() => watch.close());
  }
  return { sharing: { ...sharing, bound: [...bound, ...masks] }, hidden };
}
