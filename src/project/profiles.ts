import { dirname, join } from 'node:path';
import { nonEmptyText } from '../formats/common/schemas.js';
import { readSettings } from '../formats/common/settings.js';
import { TomlDocument } from '../formats/common/toml-document.js';
import { parseNickelRecord } from '../formats/minimal/nickel.js';
import type { Settings } from '../model/environment.js';
import type { Project } from '../model/project.js';
import { isFile, namesIn } from '../system/files.js';
import { suggest } from '../system/suggest.js';
import type { ProjectFiles } from './discover.js';
import { readSourceFile } from './source-file.js';

/**
 * Each profile's layers: its parents, its Nickel file, then its `tables` in the order given.
 * A Nickel file is read only when it is used, since one that computes must not stop the other tasks.
 */
export function collectProfiles(
  { root, minimal }: ProjectFiles,
  tables: readonly (readonly [string, Settings])[],
): Project['profiles'] {
  const folder = join(dirname(minimal ?? '.'), 'profiles');
  const fileOf = (name: string): string => join(folder, name, 'profile.ncl');
  const inFiles = new Set(
    minimal === undefined ? [] : namesIn(join(root, folder)).filter((name) => isFile(join(root, fileOf(name)))),
  );
  const names = new Set([...inFiles, ...tables.map(([name]) => name)]);

  function layersOf(first: string): Settings[] {
    const chain = new Set<string>();
    const childrenFirst: Settings[][] = [];
    for (let next: string | undefined = first; next !== undefined;) {
      const name: string = next;
      chain.add(name);
      const inFile = inFiles.has(name) ? readProfile(name, chain) : undefined;
      const own = tables.filter(([other]) => other === name).map(([, settings]) => settings);
      childrenFirst.push(inFile ? [inFile.settings, ...own] : own);
      next = inFile?.parent;
    }
    return childrenFirst.reverse().flat();
  }

  /** `chain` has the profiles that have led to this one, and this one. */
  function readProfile(name: string, chain: ReadonlySet<string>): { settings: Settings; parent?: string } {
    const file = { ...readSourceFile(join(root, fileOf(name)), fileOf(name)), minimal: true };
    const record = new TomlDocument(file, parseNickelRecord(file)).root;
    const parentNode = record.at('from_profile');
    const written = parentNode.optional(nonEmptyText);
    // In minimal, a profile with its own name for a parent extends upstream's, and there is none here.
    const parent = written === name ? undefined : written;
    if (parent !== undefined && !names.has(parent))
      parentNode.fail(`names no profile: "${parent}"`, suggest(parent, names));
    if (parent !== undefined && chain.has(parent)) parentNode.fail(`is circular: ${[...chain, parent].join(' -> ')}`);
    return { settings: readSettings(record), parent };
  }

  return new Map(
    [...names].map((name) => {
      let layers: Settings[] | undefined;
      return [name, () => (layers ??= layersOf(name))];
    }),
  );
}
