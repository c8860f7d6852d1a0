import { basename, join, resolve } from 'node:path';
import script from '../../container/ecosystems/deno.sh?raw';
import { DEPENDENCIES_DIRECTORY, type Installation } from '../model/dependencies.js';
import type { Sourced } from '../model/source.js';
import { loadJsonc } from '../system/libraries.js';
import type { Language, Manager, ProjectReader, TreeInputs } from './ecosystem.js';
import { pickKeys, tableOf, textOf, textsOf, valueAt, type Folder, type Table } from './folder.js';
import { readAll } from './manifests.js';
import { node } from './node/node.js';
import { isOn, npmSettings } from './node/npm-settings.js';
import { safeLines } from './node/safe-settings.js';
import { nearest, versionFile, type Detection, type Toolchain } from './toolchain.js';
import { workspaceMembers, workspaceRootOf } from './workspaces.js';

const CONFIGS = ['deno.json', 'deno.jsonc'];
const NODE_LOCKS = ['package-lock.json', 'npm-shrinkwrap.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock', 'bun.lockb'];
const NODE_COMMAND = /(^|[\s;&|(])(npm|npx|pnpm|yarn|bun|node)(\s|$)/;
const JSR_VARIABLE = /^JSR_URL$/;

const DENO_DIR = `${DEPENDENCIES_DIRECTORY}/deno`;

/** The keys of deno.json and package.json that bear on the packages, and cannot make Deno run code. */
const PACKAGE_KEYS =
  /^(name|version|exports|imports|scopes|importMap|workspaces?|catalogs?|overrides|lock|nodeModules(Dir|Linker)|jsrDepsInNodeModules|unstable|minimumDependencyAge|(dev|optional|peer)?[dD]ependencies)$/;

interface Details {
  readonly lockFile: string;
  readonly allowsScripts: boolean;
  readonly leavesModules: boolean;
}

const manager: Manager = {
  name: 'deno',
  programs: ['deno'],
  script,
  variables: () => ({ DENO_DIR, DENO_NO_UPDATE_CHECK: '1' }),
  ownFolders: ['deno'],
  stateFile: undefined,
  updatesTree: true,
  verifiesCache: false,
  byProducts: /deno\.lock$/,
  outdatedLock: undefined,
  settingsFiles: { '.npmrc': safeLines },
  downloadExtras: () => [],
  downloadVariables: JSR_VARIABLE,
  registryVariables: JSR_VARIABLE,
  // Deno reads the .npmrc that Node's managers are given.
  userRegistries: ({ caller }) => ({ ignoresScripts: isOn(npmSettings(caller).get('ignore-scripts')) }),
};

export const deno: Language = {
  name: 'deno',
  since: 2,
  markers: [...CONFIGS, 'deno.lock'],
  programs: ['deno'],
  isPart: (folder) => !folder.first(...CONFIGS),
  tasks: () => ({}),
  taskSources: {},
  toolchain: denoToolchain,
  versionFiles: undefined,
  managers: [manager],
  standalone: { deno: [] },
  comesWith: /^(\w+:)?deno$/,
  pinnedPackage: denoPackage,
  workspace: { manifest: 'deno.json', members: denoMembers },
  commandEffect: ([program, command, ...others]) =>
    program === 'deno' && /^(i|install|ci)$/.test(command ?? '') && others.every((word) => /^-(?!g|-global)/.test(word))
      ? { kind: 'install' }
      : undefined,
  script: undefined,
  step({ folders, details }) {
    const { lockFile, allowsScripts } = details as Details;
    const switches = { RUNNER_MODULES: folders.length > 0 ? '1' : '', RUNNER_BUILDS: allowsScripts ? '1' : '' };
    return { words: [lockFile], variables: switches };
  },
  treeInputs,
  withoutVersion: (_, text) => text,
  needsProject: /No such file|"file:/,
  ownSteps: () => [],
  ownFolder: 'node_modules',
  foldersShow: undefined,
  path: [`${DENO_DIR}/bin`],
  afterFailure: 'own-folders',
  fetchesWhileRunning: true,
  registryManifests: {},
  programManifests: [],
  buildsReadRegistry: false,
  withheldVariables: [],
  certificateVariables: ['DENO_CERT'],
};

/** A broken file counts as empty: it must not stop the tasks of another kind, and Deno says what is wrong with it. */
const parse = (text: string): Table => tableOf(loadJsonc().parse(text.replace(/^\uFEFF/, '')));

function configOf(folder: Folder): Table {
  const file = folder.first(...CONFIGS);
  return file ? parse(folder.text(file)) : {};
}

function denoMembers(folder: Folder): string[] {
  const config = configOf(folder);
  return [...textsOf(config, 'workspace'), ...textsOf(config, 'workspace', 'members')];
}

const allMembers = (folder: Folder): string[] => [...denoMembers(folder), ...node.workspace.members(folder)];

function lockFileOf(root: Folder): string {
  const { lock } = configOf(root);
  return textOf(lock) ?? textOf(lock, 'path') ?? 'deno.lock';
}

function denoPackage(detection: Detection): Sourced<string> {
  const { folder, origin, lockedDetection } = detection;
  const named = detection.pinOf('deno');
  // A project of another kind may name Deno among its tools, and then has none of its files.
  const isOwn = lockedDetection !== 1 && folder.first(...deno.markers) !== undefined;
  const pin = named ?? (isOwn ? nearest(folder, (each) => versionFile(each, '.dvmrc')) : undefined);
  const version = /^v?(\d[\w.]*)$/.exec(pin?.value ?? '')?.[1];
  // npm has no release before 1.46.
  if (pin && version) return { ...pin, value: `deno@${/^1\.(?!46)/.test(version) ? 1 : version}` };
  if (pin || !isOwn) return { value: 'deno', origin: pin?.origin ?? origin };
  const root = workspaceRootOf(folder, allMembers);
  const isOfDeno1 = /^\s*\{\s*"version":\s*"[23]"/.test(root.rawText(lockFileOf(root)));
  return isOfDeno1 ? { value: 'deno@1', origin: root.origin(lockFileOf(root)) } : { value: 'deno', origin };
}

function denoToolchain(detection: Detection): Toolchain {
  const { folder } = detection;
  const root = workspaceRootOf(folder, allMembers);
  const leavesModules = leavesModulesToNode(detection, root);
  // Netlify's tools leave a deno.lock in Node's projects.
  if (leavesModules && !folder.first(...CONFIGS) && !/\bdeno\b/.test(detection.script)) return { packages: [] };
  const tasks = [folder, root].flatMap((each) => Object.values(tableOf(configOf(each), 'tasks')));
  const commands = tasks.flatMap((task) => textOf(task) ?? textOf(task, 'command') ?? []);
  return {
    packages: [denoPackage(detection)],
    // Naming Node brings its install.
    scripts: [...commands, ...(leavesModules ? ['node'] : [])].join('\n'),
    installation: () => installationOf(root, leavesModules),
  };
}

/** Whether the project, or this run, shows that one of Node's managers fills node_modules. */
function leavesModulesToNode({ script: text, runText }: Detection, root: Folder): boolean {
  if (!root.has('package.json')) return false;
  const hasManager = root.first(...NODE_LOCKS) ?? textOf(root.json('package.json'), 'packageManager');
  return hasManager !== undefined || NODE_COMMAND.test(`${text}\n${runText}`);
}

function installationOf(root: Folder, leavesModules: boolean): Installation | undefined {
  const config = configOf(root);
  const { vendor, allowScripts, nodeModulesDir = root.has('package.json') } = config;
  // Such a project keeps its dependencies in its own folders.
  if (vendor === true) return undefined;
  const found = [...CONFIGS, 'package.json'].flatMap((manifest) => workspaceMembers(root, allMembers, manifest));
  const members = [...new Map(found.map((member) => [member.path, member])).values()];
  const lockFile = lockFileOf(root);
  const hasLockFile = root.has(lockFile);
  const declares = (member: Folder): boolean =>
    (member.has('package.json') && !leavesModules) ||
    ['imports', 'importMap'].some((key) => valueAt(configOf(member), key));
  if (!hasLockFile && !members.some(declares)) return undefined;
  const fillsModules = !leavesModules && nodeModulesDir !== false && nodeModulesDir !== 'none';
  const withModules = fillsModules ? members.filter((each) => each.path === root.path || each.has('package.json')) : [];
  return {
    manager: manager.name,
    language: 'deno',
    origin: root.origin(root.first(lockFile, ...CONFIGS) ?? 'package.json'),
    directory: root.path,
    workspace: root.path,
    hasLockFile,
    manifests: [
      ...members.flatMap((each) => each.files(...CONFIGS, 'package.json', textOf(configOf(each), 'importMap') ?? '')),
      ...root.files(lockFile, '.npmrc'),
    ],
    folders: withModules.map(({ path }) => join(path, 'node_modules')),
    localPaths: [...textsOf(config, 'links'), ...textsOf(config, 'patch')].map((path) => resolve(root.path, path)),
    details: { lockFile, allowsScripts: fillsModules && allowScripts !== undefined, leavesModules } satisfies Details,
  };
}

function treeInputs({ manifests, localPaths, details }: Installation, project: ProjectReader): TreeInputs | undefined {
  if (localPaths.length > 0) return undefined;
  // What another manager installs would be downloaded twice.
  const ofPackageJson = (details as Details).leavesModules ? /^(name|version|workspaces)$/ : PACKAGE_KEYS;
  const files = [...readAll(project, manifests)].map(([path, content]): [string, string | Buffer] => {
    const keys = basename(path) === 'package.json' ? ofPackageJson : CONFIGS.includes(basename(path)) && PACKAGE_KEYS;
    return [path, keys ? JSON.stringify(pickKeys(parse(content.toString()), keys)) : content];
  });
  return { files: new Map(files), details, code: 'none' };
}
