// The install scripts of the workspace's own packages.

import { join } from 'node:path';
import type { Installation } from '../../model/dependencies.js';
import { isOn } from '../../system/values.js';
import type { OwnStep, ProjectReader } from '../ecosystem.js';
import { tableOf, textOf } from '../folder.js';
import type { NodeManager } from './manager.js';
import { dependenciesIn, packageFolders, packageIn, programsOf, type Package } from './packages.js';

/** A script that only sets up git's hooks, which an install in a sandbox never does. */
const HOOK_INSTALLER =
  /^(npx )?(husky( install( [\w./-]+)?)?|lefthook install|simple-git-hooks)( \|\| (true|exit 0))?$/;

const NO_SCRIPTS = /^\s*"?(--(install\.)?)?ignore-?scripts"?\s*[=: ]\s*["']?true/im;

export function ignoresScripts({ manager, manifests }: Installation, project: ProjectReader): boolean {
  const variable = Object.entries(project.variables).find(([name]) => /^npm_config_ignore_scripts$/i.test(name));
  const settings = manifests.filter((path) => /(rc|\.toml|workspace\.yaml)$/.test(path));
  // Berry reads none of these files. Its own setting spares the project's scripts, and is left to it.
  if (manager === 'berry') return false;
  return variable ? isOn(variable[1]) : settings.some((path) => NO_SCRIPTS.test(project.read(path)?.toString() ?? ''));
}

/** A step for each script, in the order in which the manager's own install would run them. */
export function ownSteps(manager: NodeManager, installation: Installation, project: ProjectReader): OwnStep[] {
  const [root, ...members] = packageFolders(installation).map((folder) => packageIn(folder, project));
  return [...inDependencyOrder(members), ...(root ? [root] : [])].flatMap(({ folder, manifest }) => {
    const scriptOf = (name: string): string | undefined => textOf(manifest, 'scripts', name);
    const step = (words: readonly string[], names: readonly string[]): OwnStep[] => {
      const texts = names.flatMap((name) => scriptOf(name) ?? []);
      if (names.length > 0 && texts.every((text) => HOOK_INSTALLER.test(text))) return [];
      const [text, variables] = [
        withCalledScripts(texts, manifest),
        { RUNNER_PROGRAMS: programsOf(manifest).join('\n') },
      ];
      return [{ words: ['node_script', ...words], directory: folder, text, variables }];
    };
    const run = (name: string): OwnStep[] =>
      step([...(manager.runWithHooks ?? [manager.programs[0], 'run']), name], [name]);

    return manager.ownScripts[folder === root?.folder ? 'root' : 'member'].flatMap((entry) => {
      if (!entry.startsWith('*')) return run(entry);
      const [before, name, after] = ['pre', '', 'post'].map((prefix) => prefix + entry.slice(1)) as [
        string,
        string,
        string,
      ];
      if (manager.runWithHooks && scriptOf(name)) return step([...manager.runWithHooks, name], [before, name, after]);
      const isAddon =
        name === 'install' && !scriptOf(name) && !scriptOf(before) && project.read(join(folder, 'binding.gyp'));
      return [...run(before), ...(isAddon ? step(['node-gyp', 'rebuild'], []) : run(name)), ...run(after)];
    });
  });
}

/** The scripts' text, with that of the package's other scripts that they name. */
function withCalledScripts(texts: readonly string[], manifest: Package['manifest']): string {
  const all = new Set(texts);
  const scripts = tableOf(manifest, 'scripts');
  for (const text of all) for (const word of text.split(/[\s"';&|]+/)) all.add(textOf(scripts, word) ?? '');
  return [...all].join('\n');
}

function inDependencyOrder(packages: readonly Package[]): Package[] {
  const byName = new Map(packages.map((each) => [textOf(each.manifest, 'name'), each]));
  const [seen, ordered] = [new Set<Package>(), [] as Package[]];
  function add(each: Package | undefined): void {
    if (!each || seen.has(each)) return;
    seen.add(each);
    for (const [name] of dependenciesIn(each.manifest)) add(byName.get(name));
    ordered.push(each);
  }
  packages.forEach(add);
  return ordered;
}
