import { existsSync } from 'node:fs';
import { LABEL } from '../../engine/container-spec.js';
import type { Engine, EngineContext } from '../../engine/engine.js';
import { REMOVAL_MS, type DiskUsage, type EngineImage } from '../../engine/storage.js';
import { IMAGE_LABELS, PUSHED_TAG_PREFIX } from '../../image/labels.js';
import { IMAGE_REPOSITORY } from '../../image/recipe.js';
import { projectsByImage } from '../../image/usage.js';
import type { Removable, StateVolume, StoredImage } from '../../model/storage.js';
import type { Caller } from '../../system/caller.js';
import { isWithin } from '../../system/paths.js';
import { Spares } from '../../sandbox/spares/spares.js';

/**
 * What runner has on the engine, measured once exiting containers have gone. A waiting spare does not make anything
 * count as in use.
 */
export async function settledDiskUsage({ engine, caller }: EngineContext): Promise<DiskUsage> {
  const waiting = new Spares(engine, caller).waiting();
  const sandboxes = await Promise.all(['sandbox', 'spare'].map((kind) => engine.list({ labels: { [LABEL]: kind } })));
  await Promise.all(
    sandboxes.flat().flatMap((sandbox) => (waiting.includes(sandbox.name) ? [] : sandbox.waitUntilGone(REMOVAL_MS))),
  );
  return engine.storage.usage(waiting);
}

/**
 * Whether runner built an image. The tags count too, since an image that someone builds from ours inherits the label.
 */
function isOurs({ labels, tags }: EngineImage): boolean {
  const ourTag = new RegExp(`^${IMAGE_REPOSITORY}:|:${PUSHED_TAG_PREFIX}[\\da-f]{16}$`);
  return labels[LABEL] === 'image' && tags.every((tag) => ourTag.test(tag));
}

export function storedImages({ images }: DiskUsage, caller: Caller): StoredImage[] {
  const projects = projectsByImage(caller);
  return images
    .filter((image) => isOurs(image) || image.tags.some((tag) => tag.startsWith('runner-base:')))
    .toSorted((one, other) => other.created.getTime() - one.created.getTime())
    .map((image) => ({
      id: image.id,
      name: image.tags[0] ?? image.digests[0] ?? image.id.slice(7, 19),
      packages: image.labels[IMAGE_LABELS.packages] ?? '',
      bytes: image.bytes,
      created: image.created,
      projects: [...(projects.get(image.id) ?? [])],
    }));
}

const VOLUME_KINDS: readonly StateVolume['kind'][] = ['state', 'dependencies', 'downloads'];

/** The caller's own state, dependency and download volumes. */
export function stateVolumes({ volumes }: DiskUsage, { uid }: Caller): StateVolume[] {
  return volumes
    .filter(
      ({ labels }) =>
        VOLUME_KINDS.includes(labels[LABEL] as StateVolume['kind']) && labels[`${LABEL}.uid`] === String(uid),
    )
    .map(({ id, labels, bytes, inUse }) => ({
      name: id,
      project: labels[`${LABEL}.project`] ?? '',
      kind: labels[LABEL] as StateVolume['kind'],
      key: labels[`${LABEL}.key`] ?? '',
      bytes,
      inUse,
    }))
    .sort((one, other) => (`${one.project}\n${one.key}` < `${other.project}\n${other.key}` ? -1 : 1));
}

export function removableState(engine: Engine, { name, project, key, bytes }: StateVolume): Removable {
  return { kind: 'state', name: `${key} of ${project}`, bytes, remove: () => engine.storage.removeVolume(name) };
}

export interface PruneOptions {
  /** Whether to remove even the images and installed dependencies that projects still use. */
  readonly all: boolean;
  readonly state: boolean;
}

/** The images and the state that `prune` would remove. */
export function prunable(engine: Engine, usage: DiskUsage, caller: Caller, { all, state }: PruneOptions): Removable[] {
  const projects = projectsByImage(caller);
  function isOutdated({ name, kind, project }: StateVolume): boolean {
    if (kind === 'downloads') return !existsSync(project);
    const image = usage.volumes.find(({ id }) => id === name)?.labels[`${LABEL}.image`] ?? '';
    // The volumes of a workspace are its root's, and the task that uses them may be a package's.
    return ![...(projects.get(image) ?? [])].some((root) => isWithin(project, root) || isWithin(root, project));
  }
  const images = usage.images.filter(
    (image) =>
      isOurs(image) &&
      !image.inUse &&
      (all || !projects.has(image.id)) &&
      !(usage.isBuilding && image.tags.length === 0),
  );
  return [
    ...images
      .toSorted((one, other) => other.created.getTime() - one.created.getTime())
      .map(({ id, tags, digests, labels, ownBytes }): Removable => ({
        kind: 'image',
        name: `${tags[0] ?? id.slice(7, 19)} ${labels[IMAGE_LABELS.packages] ?? ''}`.trim(),
        bytes: ownBytes,
        async remove() {
          for (const reference of tags.length + digests.length > 0 ? [...tags, ...digests] : [id])
            await engine.images.remove(reference);
        },
      })),
    ...stateVolumes(usage, caller)
      .filter((volume) => !volume.inUse && (state || (volume.kind !== 'state' && (all || isOutdated(volume)))))
      .map((volume) => removableState(engine, volume)),
  ];
}
