import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { EngineContext } from '../engine/engine.js';
import type { Stopper } from '../system/stopper.js';
import type { FoundImage } from './base.js';
import { withMicromamba } from './conda/micromamba.js';
import { resolveNode } from './conda/node.js';
import { listFile, listText } from './conda/package-list.js';
import { prefixesOf } from './conda/prefixes.js';
import type { CondaSettings } from './conda/settings.js';
import { solvePrefix } from './conda/solve.js';
import { buildFilesFor, stepsBeforeNode, type BuildFiles } from './dockerfile.js';
import { fetchNode } from './node-toolchain.js';
import type { Recipe } from './recipe.js';

export interface BuildTarget {
  /** The folder that is the build context. */
  readonly folder: string;
  readonly architecture: string;
  readonly base: () => Promise<FoundImage>;
  /** Is given the steps that come before Node.js, to build them while that downloads. */
  readonly buildAhead?: (files: BuildFiles, stopper: Stopper) => Promise<void>;
}

export interface Downloads {
  /** The Dockerfile and its text files. They differ from the recipe's when Node.js has to come from conda-forge. */
  readonly files: BuildFiles;
  /** Present if the build uses conda-forge. */
  readonly conda?: CondaSettings;
}

/** Adds to a build context the parts that need the network: Node.js, micromamba, and each prefix's package list. */
export function fetchDownloads(
  context: EngineContext,
  recipe: Recipe,
  { folder, architecture, base, buildAhead }: BuildTarget,
): Promise<Downloads> {
  const { pins } = recipe;
  return withMicromamba(context, base, async (start) => {
    const { packages, release } = await resolveNode(context, recipe, architecture, start);
    const files = buildFilesFor({ ...recipe, packages }, pins);
    const prefixes = prefixesOf(packages);
    if (release) {
      // Stages for conda-forge come first, and need their own downloads.
      const ahead = (stopper: Stopper): Promise<void> | undefined =>
        prefixes.length === 0 ? buildAhead?.(stepsBeforeNode(files), stopper) : undefined;
      await downloadWhileBuilding(context, fetchNode(context, release, pins, join(folder, 'node')), ahead);
    }
    if (prefixes.length === 0) return { files };

    const micromamba = await start();
    await writeFile(join(folder, 'micromamba'), micromamba.binary, { mode: 0o755 });
    for (const prefix of prefixes) {
      const locked = pins.closest?.recipe === recipe.id ? pins.conda?.[prefix.name] : undefined;
      const earlier = (pins.conda ?? pins.closest?.conda?.[pins.closest.architecture])?.[prefix.name];
      if (!locked)
        context.emit({
          type: 'progress',
          step: '',
          line: `asking conda-forge for ${prefix.specs.map(({ name }) => name).join(', ')}`,
        });
      const list = locked ?? (await solvePrefix(micromamba, prefix, architecture, earlier));
      await writeFile(join(folder, listFile(prefix.name)), listText(list));
    }
    return { files, conda: micromamba.settings };
  });
}

/** A failed download stops the build, and is what the user hears of. */
function downloadWhileBuilding(
  { stopper, emit }: EngineContext,
  download: Promise<void>,
  build: (stopper: Stopper) => Promise<void> | undefined,
): Promise<void> {
  return stopper.branch(async (own) => {
    const building = Promise.resolve(build(own));
    const ended = Promise.allSettled([building]);
    await download.catch(async (error: unknown) => {
      own.stop('SIGKILL');
      await ended;
      emit({ type: 'progress', step: '', line: 'the download of Node.js has failed' });
      throw error;
    });
    await building;
  });
}

export async function writeBuildFiles({ dockerfile, files }: BuildFiles, folder: string): Promise<void> {
  for (const [name, text] of Object.entries({ ...files, Dockerfile: dockerfile }))
    await writeFile(join(folder, name), text);
}
