import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { CHECKOUT } from './paths';

/** What the host's compiler says of a project. Empty if that passes. */
export const typeErrors = (root) =>
  spawnSync(process.execPath, [join(CHECKOUT, 'node_modules/typescript/bin/tsc'), '--noEmit'], {
    cwd: root,
    encoding: 'utf8',
  }).stdout;

/** Without the standard library's larger parts, and with every declaration checked. */
export const COMPILER_OPTIONS = { strict: true, module: 'nodenext', lib: ['es5'], types: [] };

/** A script that says that it has run. */
export const PAYLOAD = 'console.log("RAN")';

/** Has the host's Node require and import each name, and returns what that printed: a line for each that was loaded. */
export function loadEach(root, names, ...flags) {
  const script = `for (const name of ${JSON.stringify(names)}) {
    try { require(name); console.log('required', name) } catch {}
    import(name).then(() => console.log('imported', name), () => {});
  }`;
  const { stdout, stderr, status } = spawnSync(process.execPath, [...flags, '-e', script], {
    cwd: root,
    encoding: 'utf8',
  });
  return status === 0 ? stdout : stderr;
}

export const typedPackage = (name, version = '1.0.0') => ({
  name,
  version,
  main: 'lib/main.js',
  files: { 'lib/main.js': `exports.name = '${name} ${version}';`, 'lib/main.d.ts': 'export const name: string;' },
});
