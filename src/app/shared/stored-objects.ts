import { LABEL } from '../../engine/container-spec.js';
import type { Engine, EngineContext } from '../../engine/engine.js';
import { REMOVAL_MS, type DiskUsage, type EngineImage } from '../../engine/storage.js';
import { IMAGE_LABELS, PUSHED_TAG_PREFIX } from '../../image/labels.js';
import { IMAGE_REPOSITORY } from '../../image/recipe.js';
import { projectsByImage } from '../../image/usage.js';
import type { Removable, StoredImage } from '../../model/storage.js';
import type { Caller } from '../../system/caller.js';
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

export interface PruneOptions {
  /** Whether to remove even the images and installed dependencies that projects still use. */
  readonly all: boolean;
  readonly state: boolean;
}

/** The images that `prune` would remove. */
export function prunableImages(engine: Engine, usage: DiskUsage, caller: Caller, { all }: PruneOptions): Removable[] {
  const projects = projectsByImage(caller);
  const images = usage.images.filter(
    (image) =>
      isOurs(image) &&
      !image.inUse &&
      (all || !projects.has(image.id)) &&
      !(usage.isBuilding && image.tags.length === 0),
  );
  return images
    .toSorted((one, other) => other.created.getTime() - one.created.getTime())
    .map(({ id, tags, digests, labels, ownBytes }): Removable => ({
      kind: 'image',
      name: `${tags[0] ?? id.slice(7, 19)} ${labels[IMAGE_LABELS.packages] ?? ''}`.trim(),
      bytes: ownBytes,
      async remove() {
        for (const reference of tags.length + digests.length > 0 ? [...tags, ...digests] : [id])
          await engine.images.remove(reference);
      },
    }));
}
