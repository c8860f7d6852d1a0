// Bundles src/ into dist/, then writes oclif's manifest and the licences of what was bundled.
import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Plugin } from '@oclif/core';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const manifestFile = join(root, 'oclif.manifest.json');

// dockerode loads SSH and BuildKit support at once, at twice the cost of everything else, and oclif probes for
// TypeScript. runner uses none of these.
const leaveOutUnused = {
  name: 'leave-out-unused',
  setup(bundler) {
    const filter = /^(ssh2|protobufjs|typescript|@grpc\/.*)$/;
    bundler.onResolve({ filter }, ({ path }) => ({ path, namespace: 'unused' }));
    bundler.onLoad({ filter, namespace: 'unused' }, () => ({ contents: 'module.exports = {};' }));
  },
};

function licencesOf(inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(root, folder, file), 'utf8') : ''}`;
  });
}

rmSync(join(root, 'dist'), { recursive: true, force: true });
rmSync(manifestFile, { force: true });

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ['src/commands/index.ts'],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  mainFields: ['module', 'main'],
  minifyWhitespace: true,
  minifySyntax: true,
  metafile: true,
  logLevel: 'warning',
  loader: { '.toml': 'text', '.pl': 'text', '.sh': 'text', '.Dockerfile': 'text' },
  plugins: [leaveOutUnused],
  define: { __filename: 'import.meta.url' },
  banner: {
    js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
  },
});
writeFileSync(join(root, 'dist/LICENSES.txt'), licencesOf(Object.keys(metafile.inputs)).join('\n\n'));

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
