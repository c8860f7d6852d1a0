// Bundles src/ into dist/, then writes the licences of what was bundled, oclif's manifest and the JSON Schema.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Plugin } from '@oclif/core';
import { build } from 'esbuild';
import { licencesOf } from './build/licences.js';
import { PATCHES, patchLibraries } from './build/patches.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const bundleFile = join(root, 'dist/index.cjs');
const manifestFile = join(root, 'oclif.manifest.json');

/** Libraries that are large, and needed by few runs. Each gets a file of its own, so that other runs need not read it. */
const SET_APART = {
  '@oclif/core': 'oclif',
  '@peculiar/x509': 'x509',
  '@xterm/addon-serialize': 'xterm-serialize',
  '@xterm/headless': 'xterm',
  diff: 'diff',
  'http-proxy-agent': 'http-proxy-agent',
  'https-proxy-agent': 'https-proxy-agent',
  ignore: 'ignore',
  'jsonc-parser': 'jsonc-parser',
  'proxy-chain': 'proxy-chain',
  semver: 'semver',
  'toml-eslint-parser': 'toml-eslint-parser',
  yaml: 'yaml',
};

/** The JavaScript that runs in containers is imported as text, like the other scripts. */
const scriptsAsText = {
  name: 'scripts-as-text',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\/container\/ecosystems\/[\w-]+\.cjs$/ }, ({ path }) => ({
      contents: readFileSync(path),
      loader: 'text',
    })),
};

const setApart = {
  name: 'set-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, ({ path }) =>
      Object.hasOwn(SET_APART, path) ? { path: `./${SET_APART[path]}.cjs`, external: true } : undefined,
    );
  },
};

/** Modules of Node's that are slow to load, and that many runs import but never call. Each is loaded at its first use. */
const loadLate = {
  name: 'load-late',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(fs\/promises|module)$/ }, ({ path, namespace }) =>
      namespace === 'late' ? { path, external: true } : { path, namespace: 'late' },
    );
    // esbuild copies a module's own properties at once, and keeps its prototype.
    bundler.onLoad({ filter: /./, namespace: 'late' }, ({ path }) => ({
      contents: `module.exports = Object.create(new Proxy({}, { get: (_, name) => require('${path}')[name] }));`,
    }));
  },
};

const options = {
  absWorkingDir: root,
  bundle: true,
  // CommonJS, since on Node 20 only that can use V8's code cache. See bin/code-cache.js.
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  // oclif looks for TypeScript only to run commands from source.
  external: ['typescript'],
  // An `import()` of a bundled file still puts off running it. One of a file set apart becomes a `require`.
  supported: { 'dynamic-import': false },
  // Short names save 5 ms of every start, in reading the bundle and its bytecode.
  minify: true,
  legalComments: 'none',
  lineLimit: 200,
  metafile: true,
  logLevel: 'warning',
};

rmSync(join(root, 'dist'), { recursive: true, force: true });
rmSync(manifestFile, { force: true });
const [main, apart] = await Promise.all([
  build({
    ...options,
    entryPoints: ['src/commands/index.ts'],
    write: false,
    outfile: 'dist/index.cjs',
    // For the stack trace of --verbose. The banner keeps the first line for the hash.
    sourcemap: 'external',
    sourcesContent: false,
    banner: { js: '//' },
    // Of a library that has ES modules, only what is used gets bundled.
    mainFields: ['module', 'main'],
    loader: { '.toml': 'text', '.pl': 'text', '.py': 'text', '.sh': 'text', '.gradle': 'text' },
    plugins: [scriptsAsText, setApart, loadLate, patchLibraries(PATCHES)],
  }),
  build({
    ...options,
    entryPoints: Object.entries(SET_APART).map(([name, out]) => ({
      in: out === 'x509' ? './scripts/build/x509.js' : name,
      out,
    })),
    // These are not read at every start, and some libraries go by the names of their classes.
    keepNames: true,
    // The `main` of jsonc-parser hides its own files from a bundler.
    alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
  }),
]);

// bin/code-cache.js reads the file as ASCII, which is quickest.
const [map, { contents, text }] = main.outputFiles;
if (contents.length !== text.length) throw new Error('the bundle is not ASCII: use \\u escapes in regular expressions');
writeFileSync(bundleFile, text);
writeFileSync(map.path, map.contents);
writeFileSync(
  join(root, 'dist/LICENSES.txt'),
  licencesOf(
    root,
    [main, apart].flatMap(({ metafile }) => Object.keys(metafile.inputs)),
  ).join('\n\n'),
);

const plugin = new Plugin({
  root,
  type: 'core',
  ignoreManifest: true,
  errorOnManifestCreate: true,
  respectNoCacheDefault: true,
});
await plugin.load();
if (plugin.commandIDs.length === 0) throw new Error('oclif found no commands in the bundle');
writeFileSync(manifestFile, JSON.stringify(plugin.manifest, null, 2) + '\n');

// bin/code-cache.js names the bytecode by the first line, which has a hash and the words that commands start with.
const hash = createHash('sha256').update(contents).digest('hex').slice(0, 16);
const commandWords = new Set([...plugin.commandIDs.map((id) => id.replace(/:.*/, '')), 'lane']);
writeFileSync(bundleFile, text.replace('//', `// ${[hash, ...commandWords].join(' ')}`));

const schema = execFileSync(process.execPath, [join(root, 'bin/run.js'), 'schema']);
writeFileSync(join(root, 'runner.schema.json'), schema);
