// Most of what a library loads at start-up is never used in a given run. These two rewrites put off each `require`
// until the first use of what it returns. Both rely on names that a compiler made up, and so are unique in their file.
import { readFileSync } from 'node:fs';

function defer(code, declaration, keyword) {
  const loaders = new Map();
  const stripped = code.replace(declaration, (_, prefix = '', name, loader) => {
    loaders.set(name, loader);
    return prefix ? `${keyword} ${name};` : '';
  });
  return stripped.replace(/(?<![\w$]|[^.]\.)(\w+)(?=\.)/g, (name) =>
    loaders.has(name) ? `(${name} ??= ${loaders.get(name)})` : name,
  );
}

/** For esbuild's output, in which an import is `import_x = __toESM(require_x())`. */
export function deferImports(bundle) {
  return defer(bundle, /^ *(var )?(import_\w+) = ((?:__toESM\()?require\w*\((?:"[^"]+")?\)(?:, 1)?\)?);$/gm, 'var');
}

/** For oclif, which TypeScript compiled to `const x_1 = require("x")`. */
export const deferInOclif = {
  name: 'defer-in-oclif',
  setup(bundler) {
    const declaration = /^(const |var )(\w+_\d|ejs) = ((?:__import\w+\()?require\("[^"]+"\)\)?);$/gm;
    bundler.onLoad({ filter: /@oclif\/core\/lib\/.*\.js$/ }, ({ path }) => ({
      // Its check of Node's version loads all of semver.
      contents: defer(readFileSync(path, 'utf8').replace(/^checkNodeVersion\(\);$/m, ''), declaration, 'let'),
    }));
  },
};
