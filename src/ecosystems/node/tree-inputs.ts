// What a package manager of Node.js needs of a project to unpack its dependencies.

import { basename, dirname, join, resolve } from 'node:path';
import type { Installation } from '../../model/dependencies.js';
import type { ProjectReader, TreeInputs } from '../ecosystem.js';
import { pickKeys, textOf, valueAt } from '../folder.js';
import { readAll } from '../manifests.js';
import type { NodeManager } from './manager.js';
import { dependenciesIn, localDependencies, packageFolders, packageIn, programsOf, type Package } from './packages.js';
import { isUnsafeSetting, settingNames } from './safe-settings.js';

/** The fields of a package.json that a manager reads while it unpacks. */
const INSTALL_FIELD =
  /^(name|version|private|workspaces|\w*[dD]ependencies(Meta)?|overrides|resolutions|catalogs?|pnpm|allowScripts|installConfig|publishConfig|flat|bin|directories|engines|devEngines|os|cpu|libc|packageManager)$/;

const SETTINGS_FILE = /^(\.npmrc|\.yarnrc(\.yml)?|pnpm-workspace\.yaml|bunfig\.toml)$/;
const SETTINGS_VARIABLE = /^(?:(?:npm|pnpm|bun)_config|yarn)_(.+)$/i;

/** A dependency from git, in a manifest or any manager's lock file. Fetching one runs git, and its `prepare` script. */
const FROM_GIT =
  /git(\+\w+)?:\/\/|(?<![\w/.-])git@[a-z][\w-]*\.[\w.-]+[:/]|["'@ ](github|gitlab|bitbucket):|codeload\.|#commit=|\btype: git\b/;

export function treeInputs(
  manager: NodeManager,
  installation: Installation,
  project: ProjectReader,
): TreeInputs | undefined {
  const { workspace, manifests } = installation;
  if (manager.holdsPackages?.(workspace)) return undefined;
  const packages = packageFolders(installation).map((folder) => packageIn(folder, project));
  const settings = readAll(
    project,
    manifests.filter((path) => SETTINGS_FILE.test(basename(path))),
  );
  const hooks = readAll(
    project,
    (manager.hookFiles ?? []).map((name) => join(workspace, name)),
  );
  const { linked, copied } = localPackages(manager, packages, project, [...settings.values()].join('\n'));
  // What such a script builds belongs in the copy, and only the manager's own install puts it there.
  if (copied.some((folder) => textOf(packageIn(folder, project).manifest, 'scripts', 'prepare'))) return undefined;
  const described = [...packages, ...linked];
  const reduced = new Map(
    described.map(({ folder, manifest }) => [join(folder, 'package.json'), pickKeys(manifest, INSTALL_FIELD)]),
  );
  const locks = packageFolders(installation).flatMap((folder) => manager.lockFiles.map((name) => join(folder, name)));
  const texts = [...reduced].map(([path, manifest]) => [path, JSON.stringify(manifest, null, 2)] as const);
  const whole = readAll(
    project,
    copied.flatMap((path) => project.filesIn(path)),
  );

  const files = new Map<string, string | Buffer>([
    ...described.flatMap((each) => programStubs(each, project)),
    ...namedFiles(project, workspace, [
      ...settings,
      ...hooks,
      ...texts.map(([path]) => [path, patchFields(reduced.get(path))] as const),
    ]),
    ...readAll(project, [...manifests, ...locks]),
    ...hooks,
    ...texts.filter(([path]) => project.read(path)),
    ...whole,
  ]);
  // A package's version matters only if another asks for some versions of it and not others.
  const ranges = described.flatMap(({ manifest }) => dependenciesIn(manifest));
  const versioned = new Set(
    ranges.flatMap(([name, range]) => (/^(workspace:)?[*^~]?$|^(file|link|portal):/.test(String(range)) ? [] : name)),
  );
  const details = described.flatMap(({ manifest }) =>
    versioned.has(textOf(manifest, 'name') ?? '') ? [manifest.version] : [],
  );

  const sources = [
    ...texts.map(([, text]) => text),
    ...[...readAll(project, locks).values()].map((lock) => lock.toString('latin1')),
  ];
  const runsSettings =
    hooks.size > 0 ||
    hasUnsafeSettings(settings, project) ||
    packages.some(({ manifest }) => valueAt(manifest, 'pnpm', 'configDependencies'));
  return {
    files,
    copied: new Set(whole.keys()),
    details,
    code: sources.some((text) => FROM_GIT.test(text)) ? 'scripts' : runsSettings ? 'settings' : 'none',
  };
}

/** The version of a workspace's own package in npm's and Bun's lock files, and at the top of any file. */
const OWN_VERSION =
  /^( {4}"(?![^"\n]*node_modules\/)[^"\n]*": \{\r?\n(?: {6}"name": .*\r?\n)?) {6}"version": .*\r?\n/gm;
const TOP_VERSION = /^(\s*\{\s*(?:"(?!version)[^"]*"\s*:\s*(?:"[^"]*"|\w+)\s*,\s*)*)"version"\s*:\s*"[^"]*"/;

export function withoutVersion(name: string, text: string): string {
  if (!/^(package(-lock)?\.json|npm-shrinkwrap\.json|bun\.lock)$/.test(name)) return text;
  if (name === 'package.json') return text.replace(TOP_VERSION, '$1');
  // Older lock files list every package again, in the same form as the workspace's own.
  const end = text.includes('\n  "dependencies": {') ? text.indexOf('\n  "dependencies": {') : text.length;
  return text.slice(0, end).replace(TOP_VERSION, '$1').replace(OWN_VERSION, '$1') + text.slice(end);
}

/** The dependencies on the disk: those of which the manager reads only the manifest, and those that it copies. */
function localPackages(
  manager: NodeManager,
  packages: readonly Package[],
  project: ProjectReader,
  settings: string,
): { linked: Package[]; copied: string[] } {
  const all = new Map(packages.map((each) => [each.folder, each]));
  const linksFolders = manager.linksFolders && !/^\s*install-links\s*=\s*true/m.test(settings);
  const copied = new Set<string>();
  for (const { folder, manifest } of all.values()) {
    for (const dependency of localDependencies(manifest)) {
      const path = resolve(folder, dependency.path);
      if (project.read(path) || !(dependency.isLink || linksFolders)) copied.add(path);
      if (!all.has(path)) all.set(path, packageIn(path, project));
    }
  }
  // pnpm can be told to copy the workspace's own packages too.
  const injectsAll = /^\s*inject-?workspace-?packages\s*[=:]\s*true/im.test(settings);
  const injected = packages.flatMap(({ manifest }) =>
    dependenciesIn(manifest).flatMap(([name]) =>
      injectsAll || valueAt(manifest, 'dependenciesMeta', name, 'injected') ? name : [],
    ),
  );
  for (const { folder, manifest } of packages)
    if (injected.includes(textOf(manifest, 'name') ?? '')) copied.add(folder);
  return { linked: [...all.values()].slice(packages.length), copied: [...copied] };
}

/** Managers link a package's program only if its file exists, and read the first line for the interpreter. */
function programStubs({ folder, manifest }: Package, project: ProjectReader): [string, string][] {
  return programsOf(manifest).map((program) => {
    const firstLine = /^#!.*/.exec(project.read(join(folder, program))?.toString('utf8', 0, 200) ?? '')?.[0];
    return [join(folder, program), `${firstLine ?? usualFirstLine(program)}\n`];
  });
}

/** For a program that is yet to be built, so that the key stays when it has been. With none, the file itself is run. */
function usualFirstLine(program: string): string {
  if (/\.[cm]?js$/.test(program)) return '#!/usr/bin/env node';
  return program.endsWith('.sh') ? '#!/bin/sh' : '';
}

/** The parts of a manifest that can name a patch. */
function patchFields(manifest: unknown): string {
  return (
    JSON.stringify(manifest ?? {})
      .match(/[^":#]*\.(patch|diff)\b/g)
      ?.join(' ') ?? ''
  );
}

/** The files that these name by a relative path, such as patches, plugins and archives, and what those require. */
function namedFiles(
  project: ProjectReader,
  workspace: string,
  naming: readonly (readonly [string, string | Buffer])[],
): Map<string, Buffer> {
  const found = new Map<string, Buffer>();
  const pending = [...naming];
  for (const [file, content] of pending) {
    // A bundle, such as a release of Yarn, needs no other file.
    const paths = content.length > 65_536 ? [] : (content.toString().match(/[\w@+%~./-]*[./][\w@+%~./-]*/g) ?? []);
    const candidates = paths.flatMap((path) =>
      ['', '.js', '.cjs', '.json'].map(
        (ending) => (path.startsWith('~/') ? join(workspace, path.slice(2)) : join(dirname(file), path)) + ending,
      ),
    );
    for (const [path, named] of readAll(project, new Set(candidates))) {
      if (!found.has(path) && /\.[cm]?js$/.test(path)) pending.push([path, named]);
      found.set(path, named);
    }
  }
  return found;
}

/** Whether a setting in the project's files or the task's variables is one that could name a program. */
function hasUnsafeSettings(settings: ReadonlyMap<string, Buffer>, { variables }: ProjectReader): boolean {
  const texts = [...settings].map(([path, content]) => [path, content.toString()] as const);
  const isOfManager = (name: string): boolean =>
    (SETTINGS_VARIABLE.test(name) && !/_registry(_server)?$/i.test(name)) ||
    texts.some(([, text]) => text.includes(`\${${name}`));
  try {
    return (
      Object.keys(variables).some(isOfManager) ||
      texts.flatMap(([path, text]) => settingNames(path, text)).some(isUnsafeSetting)
    );
  } catch {
    // The manager is given the file as it is, and says what is wrong with it.
    return true;
  }
}
