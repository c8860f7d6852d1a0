import type { EngineContext } from '../../engine/engine.js';
import { chooseNode, type NodeRelease } from '../node-toolchain.js';
import { pinWithin } from '../pins.js';
import type { Recipe } from '../recipe.js';
import type { SelectedPackage } from '../selection.js';
import type { Micromamba } from './micromamba.js';
import { versionsOf } from './solve.js';

/**
 * Chooses the recipe's release of Node.js. If npm lacks that release for the architecture, the returned `packages` take
 * it from conda-forge.
 */
export async function resolveNode(
  context: EngineContext,
  { packages, pins }: Pick<Recipe, 'packages' | 'pins'>,
  architecture: string,
  micromamba: () => Promise<Micromamba>,
): Promise<{ packages: readonly SelectedPackage[]; release?: NodeRelease }> {
  const node = packages.find((selected) => selected.node !== undefined);
  if (node?.node === undefined) return { packages };
  const { request } = node;
  // A lock is followed even if npm has gained the release since.
  const locked = pinWithin(pins, 'node', node.node);
  const release =
    locked !== undefined && pins.conda?.[node.name]
      ? { version: locked }
      : await chooseNode(context, { range: node.node, request, pins, architecture }, async () =>
          versionsOf(await micromamba(), architecture, 'nodejs'),
        );
  if (release.build) return { packages, release };
  const fromConda: SelectedPackage = {
    ...node,
    conda: [{ name: 'nodejs', version: `==${release.version}`, request }],
    // npm and npx are fetched as for any other release, so that global packages land in the same place.
    programs: ['node'],
    program_vars: { NPM_CONFIG_PREFIX: '/usr/local' },
    setup: [`mkdir -p /usr/local/include && ln -s /opt/conda-forge/${node.name}/include/node /usr/local/include/node`],
  };
  return { packages: packages.map((selected) => (selected === node ? fromConda : selected)), release };
}
