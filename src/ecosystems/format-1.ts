// Detection as it was for a runner.lock of format 1. Such a lock names these packages, so none of this may change.
import type { Sourced } from '../model/source.js';
import { textOf, type Folder } from './folder.js';
import { LTS_NAMES } from './node/version.js';
import { withOrigin } from './toolchain.js';

/** The packages for each kind of project, by its marker files. The first that matches wins. */
const KINDS: readonly (readonly [markers: string[], packages: string[]])[] = [
  [['Cargo.toml'], ['rust']],
  [['package.json'], []],
  [['go.mod'], ['go']],
  [
    ['pyproject.toml', 'setup.py'],
    ['python', 'python3-pytest'],
  ],
  [['Gemfile'], ['ruby', 'ruby-bundler']],
  [['build.gradle', 'build.gradle.kts'], ['jdk']],
  [['pom.xml'], ['maven']],
  [['Package.swift'], ['swiftlang']],
];
const PYTHON_TOOLS = ['ruff', 'uv', 'mypy'];
const LOCK_FILES = { 'bun.lockb': 'bun', 'bun.lock': 'bun', 'yarn.lock': 'yarn', 'pnpm-lock.yaml': 'pnpm' };

export function format1Packages(root: Folder, script: string): Sourced<string>[] {
  const [markers = [], packages = []] = KINDS.find(([names]) => root.first(...names)) ?? [];
  const marker = root.first(...markers);
  if (marker === undefined) return [];
  const tools = packages.includes('python') ? PYTHON_TOOLS.filter((tool) => script.split(/[^\w-]/).includes(tool)) : [];
  return withOrigin(root.origin(marker), ...(marker === 'package.json' ? nodePackages(root) : packages), ...tools);
}

function nodePackages(root: Folder): string[] {
  const manifest = root.json('package.json');
  const packageManager = textOf(manifest, 'packageManager') ?? '';
  const versionFile = root.first('.nvmrc', '.node-version');
  const written = versionFile && root.text(versionFile).replace(/#.*/g, '').trim();
  const manager =
    /^(npm|pnpm|yarn|bun)(?=@|$)/.exec(packageManager)?.[0] ??
    Object.entries(LOCK_FILES).find(([file]) => root.has(file))?.[1] ??
    'npm';
  const version = /^\w+@(\d[^+]*)/.exec(packageManager)?.[1];
  const name = manager === 'yarn' && parseInt(version ?? '1') > 1 ? 'npm:@yarnpkg/cli-dist' : manager;
  const tools = version ? [`${name}@${version}`] : manager === 'npm' ? [] : [name];
  return [nodePackage(written || (textOf(manifest, 'engines', 'node') ?? '')), ...tools];
}

function nodePackage(wanted: string): string {
  if (/^(node|stable|latest|current)$/.test(wanted)) return 'node';
  if (!/^(|\*|system|default|lts\/.*)$/.test(wanted)) return `node@${wanted.replace(/^v/, '')}`;
  const major = LTS_NAMES[wanted.slice('lts/'.length).toLowerCase()];
  return major ? `node@${major}` : 'node-lts';
}
