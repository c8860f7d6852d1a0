// The files of node_modules that TypeScript reads. docs/editors.md says what is written, and why none of it runs.
import { existingRealPath, isFile, readIfPresent } from '../../../system/files.js';
import type { HostTypes } from '../../ecosystem.js';
import { DECLARATION, HIDDEN_FOLDERS, OWN_DESCRIPTION } from './names.js';

const IN_NODE_MODULES = /\/node_modules\/(@[^/]+\/)?[^/]+$/;

export const nodeTypes: HostTypes = {
  // A shared tsconfig file can have any name, so only its contents tell.
  tests: '-name *.d.*ts -o -name package.json -o -name *.json -size -32k'.split(' '),
  hiddenFolders: HIDDEN_FOLDERS,
  select: async (...given) => (await import('./select.js')).selectTypes(...given),
  isOwnFile,
  // pnpm's install shows only as links into a store, which may be anywhere.
  isOwnLink: (path) =>
    !IN_NODE_MODULES.test(existingRealPath(path) ?? '') ||
    !isFile(`${path}/package.json`) ||
    isOwnFile(`${path}/package.json`),
};

function isOwnFile(path: string): boolean {
  if (path.endsWith('/package.json')) return readIfPresent(path).includes(OWN_DESCRIPTION);
  return DECLARATION.test(path) || path.endsWith('.json');
}
