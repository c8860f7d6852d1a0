import { SandboxError } from '../model/errors.js';
import { withProgress } from '../model/events.js';
import { digestReference, transferOf, type ImageContext } from './base.js';
import { installedIn } from './contents.js';
import { readLock, writeLock, type LockEntry } from './lock-file.js';
import { pinsFor } from './pins.js';
import { provideImage, type ProvidedImage } from './provide.js';
import { recipeFor, type Blueprint } from './recipe.js';

/** Pushed tags start with this, which is how `prune` knows them. */
export const PUSHED_TAG_PREFIX = 'runner-';

export interface LockOptions {
  /** Whether to forget the locked versions. */
  readonly update?: boolean;
  /** A repository to push each image to. */
  readonly registry?: string;
}

/** Builds the images, and records what is in them. What is locked already stays as it is. */
export async function lockProject(
  context: ImageContext,
  root: string,
  blueprints: readonly Blueprint[],
  options: LockOptions,
): Promise<LockEntry[]> {
  const { engine } = context;
  const architecture = await engine.architecture();
  const earlier = readLock(root) ?? [];
  const lock = options.update ? undefined : earlier;
  const entries: LockEntry[] = [];
  for (const blueprint of blueprints) {
    const known = pinsFor(lock, blueprint, architecture).entry;
    if (known && options.registry === undefined) {
      entries.push(known);
      continue;
    }
    const image = await provideImage(context, blueprint, { lock, fresh: options.update });
    const entry = known ?? {
      packages: [...blueprint.requests],
      base: blueprint.base,
      recipe: blueprint.id,
      architecture,
      base_digest: image.baseDigest,
      locked_at: new Date().toISOString().replace(/\.\d+/, ''),
      installed: await installedIn(engine, image),
    };
    // The image already is what its locked recipe would build.
    const { tag, build } = recipeFor(blueprint, pinsFor([entry], blueprint, architecture));
    if (build) await engine.images.tag(image.id, tag);
    entries.push(
      build && options.registry !== undefined
        ? { ...entry, image: await push(context, image, options.registry, tag) }
        : entry,
    );
  }
  const otherMachines = earlier.filter(
    (entry) => entry.architecture !== architecture && blueprints.some(({ id }) => id === entry.recipe),
  );
  await writeLock(root, [...entries, ...otherMachines]);
  return entries;
}

async function push(
  context: ImageContext,
  image: ProvidedImage,
  repository: string,
  localTag: string,
): Promise<string> {
  const { images } = context.engine;
  const tag = PUSHED_TAG_PREFIX + localTag.slice(localTag.indexOf(':') + 1);
  const reference = `${repository}:${tag}`;
  await images.tag(image.id, reference);
  await withProgress(context.emit, `pushing ${reference}`, () => images.push(repository, tag, transferOf(context)));
  const pushed = await images.find(reference);
  const digest = pushed && digestReference({ ...pushed, reference });
  if (!digest?.includes('@')) throw new SandboxError(`the engine gave no digest for ${reference}`);
  return digest;
}
