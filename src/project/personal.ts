// Reads the user's personal file, $XDG_CONFIG_HOME/runner/config.toml. `personal-layers.ts` applies it.
import { existsSync, lstatSync } from 'node:fs';
import { nonEmptyText } from '../formats/common/schemas.js';
import { readProfiles, readSettingsTable } from '../formats/common/settings.js';
import { TomlDocument, type TomlNode } from '../formats/common/toml-document.js';
import type { Settings } from '../model/environment.js';
import { NO_PERSONAL, type Personal, type PersonalShell } from '../model/personal.js';
import type { Sourced } from '../model/source.js';
import { unlessBlank } from '../settings/answers.js';
import { refuseRelative } from '../settings/reading.js';
import { personalFile, type Caller } from '../system/caller.js';
import { codeOf } from '../system/errors.js';
import { ancestorsOf, isWithin, rebase, resolvePath } from '../system/paths.js';
import { suggest } from '../system/suggest.js';
import { readAgentTables } from './agent-tables.js';
import { readDefinitions } from './runner-toml.js';
import { readSourceFile } from './source-file.js';

const SECTIONS = ['defaults', 'shell', 'profiles', 'packages', 'agents'];

/** Throws for a file that cannot be read, since it may hold restrictions. */
export function readPersonal(caller: Caller): Personal {
  const path = personalFile(caller);
  if (isAbsent(path, caller)) return NO_PERSONAL;
  const name = isWithin(caller.home, path) ? rebase(path, caller.home, '~') : path;
  const file = readSourceFile(path, name);
  const { root, warnings } = new TomlDocument({ ...file, isPersonal: true });
  root.warnOfUnknownKeys(SECTIONS);
  return {
    layers: ownLayers(root),
    // Profiles are read again without the personal mark, as a project that names one has to ask for it.
    profiles: root.at('profiles').present ? readProfiles(new TomlDocument(file).root.at('profiles')) : new Map(),
    definitions: readDefinitions(root.at('packages')),
    shell: readShell(root.at('shell'), caller),
    agents: readAgentTables(root.at('agents')),
    warnings,
  };
}

/** A link that leads nowhere, or a folder of the user's that is shut, may stand for a file. Another user's home does not. */
function isAbsent(path: string, { uid }: Caller): boolean {
  let isShut = false;
  for (const step of ancestorsOf(path)) {
    try {
      const found = lstatSync(step, { throwIfNoEntry: false });
      if (found) return step !== path && existsSync(step) && !(isShut && found.uid === uid);
    } catch (error) {
      isShut = codeOf(error) === 'EACCES';
    }
  }
  return true;
}

function ownLayers(root: TomlNode): Settings[] {
  const { profile, ...defaults } = readSettingsTable(root.at('defaults'));
  const profiles = readProfiles(root.at('profiles'));
  const name = unlessBlank(profile)?.value;
  if (name === undefined) return [defaults];
  const chosen =
    profiles.get(name) ??
    root.at('defaults').at('profile').fail('names no profile of this file', suggest(name, profiles.keys()));
  return [defaults, chosen];
}

function readShell(table: TomlNode, { home }: Caller): PersonalShell {
  table.warnOfUnknownKeys(['program', 'packages', 'dotfiles']);
  const textAt = (node: TomlNode): Sourced<string> => ({ value: node.read(nonEmptyText), origin: table.origin(node) });
  const pathAt = (node: TomlNode): Sourced<string> => {
    const { value, origin } = textAt(node);
    refuseRelative(value, node, origin);
    return { value: resolvePath(value, home, home), origin };
  };
  return {
    program: table.at('program').present ? textAt(table.at('program')) : undefined,
    packages: table.at('packages').items().map(textAt),
    dotfiles: table.at('dotfiles').items().map(pathAt),
  };
}
