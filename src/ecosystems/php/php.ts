import { join } from 'node:path';
import type { Installation } from '../../model/dependencies.js';
import type { CommandEffect, Language, ProjectReader, TreeInputs } from '../ecosystem.js';
import { pickKeys, tableOf, textOf, type Folder } from '../folder.js';
import { readAll } from '../manifests.js';
import { withOrigin, type Detection, type Toolchain } from '../toolchain.js';
import { coverableFolder } from '../vendor-folder.js';
import { composer } from './composer.js';
import { extensionPackages, lockedPackages, phpPackage } from './platform.js';

export const php: Language = {
  name: 'php',
  since: 2,
  markers: ['composer.json'],
  programs: ['php', 'composer', 'phpunit', 'pest', 'pint', 'phpstan'],
  standalone: { php: [] },
  tasks: () => ({}),
  taskSources: {},
  toolchain: phpToolchain,
  versionFiles: undefined,
  managers: [composer],
  comesWith: /^(\w+:)?(php|composer$)/,
  pinnedPackage: (detection) => (detection.lockedDetection === 1 ? [] : phpPackage(detection)),
  workspace: { manifest: 'composer.json', members: () => [] },
  commandEffect,
  script: undefined,
  treeInputs,
  withoutVersion: (_, text) => text,
  // Any failure but the network's, as a tree is made with no git, no plugin and no inherited login.
  needsProject: /^(?![^]*curl error)/,
  ownSteps: ({ directory }) => [{ words: ['composer_project'], directory, text: '' }],
  // Projects of every kind have folders of their own that are named `vendor`, so searches must not pass over the name.
  ownFolder: undefined,
  foldersShow: undefined,
  path: [],
  afterFailure: 'leave-out',
  registryManifests: { 'composer.json': 'whole' },
  programManifests: [],
  buildsReadRegistry: false,
  withheldVariables: [],
  certificateVariables: [],
};

/** The fields of composer.json that decide what is unpacked, or that its lock file has a digest of. */
const TREE_FIELDS =
  /^(name|version|require(-dev)?|conflict|replace|provide|minimum-stability|prefer-stable|repositories|extra|config)$/;

function phpToolchain(detection: Detection): Toolchain {
  const { folder, origin } = detection;
  const scripts = Object.values(tableOf(folder.json('composer.json'), 'scripts')).flat();
  return {
    packages: [phpPackage(detection), ...withOrigin(origin, 'composer-tools'), ...extensionPackages(detection)],
    scripts: scripts.filter((each) => typeof each === 'string').join('\n'),
    installation: () => installationOf(folder),
  };
}

function installationOf(folder: Folder): Installation | undefined {
  const manifest = folder.json('composer.json');
  const vendor = coverableFolder(folder, textOf(manifest, 'config', 'vendor-dir') ?? 'vendor');
  if (vendor === undefined) return undefined;
  const hasLockFile = folder.has('composer.lock');
  const repositories = Object.values(pickKeys(manifest.repositories, /^/));
  const local = [...repositories, ...lockedPackages(folder).map(({ dist }) => dist)].flatMap((each) =>
    /^(path|artifact)$/.test(textOf(each, 'type') ?? '') ? (textOf(each, 'url') ?? []) : [],
  );
  return {
    manager: 'composer',
    language: 'php',
    origin: folder.origin(hasLockFile ? 'composer.lock' : 'composer.json'),
    directory: folder.path,
    workspace: folder.path,
    hasLockFile,
    manifests: folder.files('composer.json', 'composer.lock', 'auth.json'),
    folders: [vendor],
    localPaths: local.map((path) => folder.at(path.replace(/[^/]*[*?{].*/, '')).path),
  };
}

function treeInputs(
  { manifests, workspace, localPaths }: Installation,
  project: ProjectReader,
): TreeInputs | undefined {
  const path = join(workspace, 'composer.json');
  // Without a local package's folder, Composer might take a stranger's package of that name.
  if (localPaths.length > 0) return undefined;
  try {
    const manifest = JSON.stringify(pickKeys(JSON.parse(String(project.read(path)).trim()), TREE_FIELDS));
    return {
      files: new Map<string, string | Buffer>([...readAll(project, manifests), [path, manifest]]),
      code: 'none',
    };
  } catch {
    // Composer says best what is wrong with the file.
    return undefined;
  }
}

function commandEffect(words: readonly string[]): CommandEffect | undefined {
  const [, options] = /^(?:php )?composer(?:\.phar)? (.*)/.exec(words.join(' ')) ?? [];
  const place = /(?:^| )(?:-d ?|--working-dir[= ])(\S+)/;
  const directory = place.exec(options ?? '')?.[1];
  const command = /(?:^| )([a-z]\S*)/.exec(options?.replace(place, '') ?? '')?.[1] ?? '';
  if (/^(i|install)$/.test(command)) return { kind: 'install', directory };
  return /^(require|remove|update|upgrade|[ru])$/.test(command) ? { kind: 'remove or update', directory } : undefined;
}
