import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pack } from 'tar-fs';
import { LABEL } from '../engine/types.js';
import { SandboxError } from '../model/errors.js';
import { withProgress } from '../model/events.js';
import { suggest } from '../model/suggest.js';
import { findBase, pullBase, transferOf, type BaseImage, type ImageContext } from './base.js';
import { catalogue } from './catalogue.js';
import type { Recipe } from './recipe.js';
import { inScratchFolder } from './scratch.js';

const BASE_LABEL = `${LABEL}.base`;

const MISSING_PACKAGE =
  /E: (?:Unable to locate package ([a-z0-9+.-]+)|Package '([^']+)' has no installation candidate)/;

/** Resolves with the id of the recipe's image, pulling and building only what the engine lacks. */
export async function ensureImage(context: ImageContext, recipe: Recipe): Promise<string> {
  const { engine } = context;
  const [built, localBase] = await Promise.all([engine.findImage(recipe.tag), findBase(engine, recipe.base)]);
  // A base that has been replaced, by a pull or by its owner's `docker build`, outdates what was built on it.
  if (built && (!recipe.dockerfile || !localBase || built.labels[BASE_LABEL] === localBase.id)) return built.id;

  const base = localBase ?? (await pullBase(context, recipe.base));
  if (!recipe.dockerfile) return base.id;
  await build(context, recipe, recipe.dockerfile, base);
  const image = await engine.findImage(recipe.tag);
  if (!image) throw new SandboxError('the engine reported no error, but did not build the image');
  return image.id;
}

async function build(context: ImageContext, recipe: Recipe, dockerfile: string, base: BaseImage): Promise<void> {
  const names = recipe.packages.map(({ request }) => request.value).join(', ');
  const { onProgress, abortSignal } = transferOf(context);
  let missing: string | undefined;
  try {
    await inScratchFolder(async (folder) => {
      await writeFile(join(folder, 'Dockerfile'), dockerfile);
      await withProgress(context.emit, names ? `building an image with ${names}` : 'building an image', () =>
        context.engine.build({
          context: Readable.from(pack(folder)),
          tag: recipe.tag,
          labels: { [BASE_LABEL]: base.id },
          args: { BASE: base.reference },
          abortSignal,
          onProgress(line, transient) {
            missing ??= MISSING_PACKAGE.exec(line)?.slice(1).join('');
            onProgress(line, transient);
          },
        }),
      );
    });
  } catch (error) {
    throw missing === undefined ? error : missingPackage(recipe, missing);
  }
}

function missingPackage(recipe: Recipe, debianName: string): SandboxError {
  const request = recipe.packages.find(({ apt }) => apt?.includes(debianName))?.request;
  return new SandboxError(`there is no package named \`${debianName}\``, {
    location: request?.origin.locate?.(),
    hint: suggest(debianName, catalogue.keys()) ?? "It is neither in runner's catalogue nor in Debian.",
  });
}
