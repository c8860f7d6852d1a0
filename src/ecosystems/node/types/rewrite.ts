// Each kind of file that the host gets, written anew so that nothing in it runs, or names something to run.
import { posix } from 'node:path';
import { isSafePath } from '../../../system/paths.js';
import { pickKeys, tableOf, textOf, valueAt, type Table } from '../../folder.js';
import { OWN_DESCRIPTION } from './names.js';

/**
 * Node runs a file of any name that `require` is given, unless it has a syntax error. This is one, whatever comes before
 * it, since it closes no string or comment. To TypeScript it declares nothing.
 */
const NOT_JAVASCRIPT = Buffer.from('\n\ndeclare var {}: {}; // Added by runner, so that Node cannot run this file.\n');

/** No real `exports` is nested deeper, and a made-up one must not overflow the stack. */
const MAX_DEPTH = 16;

/** The options that make the compiler load code, or write to a place that the package chooses. */
const UNSAFE_OPTION = /^(plugins|out|outFile|outDir|declarationDir|tsBuildInfoFile|generate\w+|pprofDir)$/i;

/** Where the compiler's output goes decides which files are sources, so a plain folder of the project's stays. */
const isOutputFolder = (option: string, value: unknown): boolean =>
  /^(outDir|declarationDir)$/.test(option) &&
  typeof value === 'string' &&
  /^\$\{configDir\}(\/\w[\w-]*)+\/?$/.test(value);

export function declarationFrom(content: Buffer): Buffer {
  // The mark of UTF-16 is a syntax error already.
  return (content[0] ?? 0) >= 0xfe ? content : Buffer.concat([content, NOT_JAVASCRIPT]);
}

/** Without the mark, the host's package manager would take the package for installed. */
export const markedVersion = (manifest: Table): string =>
  `${(textOf(manifest, 'version') ?? '0.0.0').replace(/\+.*/s, '')}-types`;

/** `folder` is the manifest's own, from the root of its package. */
export function manifestFrom(manifest: Table, folder: string): Table {
  const tsconfig = textOf(manifest, 'tsconfig');
  return {
    name: textOf(manifest, 'name'),
    version: markedVersion(manifest),
    description: OWN_DESCRIPTION,
    type: textOf(manifest, 'type'),
    // TypeScript looks beside a script for its declarations, whichever field names that.
    types: textOf(manifest, 'typings') ?? textOf(manifest, 'types') ?? textOf(manifest, 'main'),
    typesVersions: valueAt(manifest, 'typesVersions'),
    exports: forTypesOnly(valueAt(manifest, 'exports')),
    imports: forTypesOnly(valueAt(manifest, 'imports')),
    tsconfig: tsconfig !== undefined && staysInPackage(folder, tsconfig) ? tsconfig : undefined,
  };
}

/** Puts every target under the condition `types`, which TypeScript has and Node does not. */
function forTypesOnly(target: unknown, depth = 0): unknown {
  if (typeof target === 'string') return { types: target };
  if (target === undefined) return undefined;
  if (target === null || typeof target !== 'object' || depth > MAX_DEPTH) return null;
  if (Array.isArray(target)) return target.map((each) => forTypesOnly(each, depth + 1));
  return Object.fromEntries(Object.entries(target).map(([key, each]) => [key, forTypesOnly(each, depth + 1)]));
}

/** Other keys are other tools', such as `ts-node` and `vueCompilerOptions`, and name code to load. */
export function tsconfigFrom(config: Table, folder: string): Table {
  const options = Object.entries(tableOf(config, 'compilerOptions'));
  const bases = [valueAt(config, 'extends')]
    .flat()
    .filter((base) => typeof base === 'string' && isSafeBase(folder, base));
  return {
    extends: bases.length > 1 ? bases : bases[0],
    compilerOptions: Object.fromEntries(
      options.filter(([option, value]) => !UNSAFE_OPTION.test(option) || isOutputFolder(option, value)),
    ),
    ...pickKeys(config, /^(files|include|exclude)$/),
  };
}

/** Whether `extends` can lead only to another file that has been written anew. */
function isSafeBase(folder: string, base: string): boolean {
  return staysInPackage(folder, base) && (/^\.\.?\//.test(base) || isSafePath(base));
}

/** TypeScript reads a file of any name as settings, and a declaration may hold any text. */
function staysInPackage(folder: string, path: string): boolean {
  const target = posix.join(folder, path);
  return /^[\w.@][\w.@/+-]*$/.test(path) && isSafePath(target) && !/\.[cm]?ts$/i.test(target);
}
