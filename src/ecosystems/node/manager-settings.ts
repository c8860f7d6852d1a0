// Where pnpm, Yarn and Bun keep their settings. All are given in npm's spelling, such as `minimum-release-age`.

import { join } from 'node:path';
import type { Caller } from '../../system/caller.js';
import { readIfPresent } from '../../system/files.js';
import { tableOf, type Table } from '../folder.js';
import { configHome, readToml, readYaml } from '../settings-text.js';
import { npmSettings, readNpmrc, settingsInVariables, type NpmSettings } from './npm-settings.js';

export function settingsInTable(table: Table): NpmSettings {
  const nameOf = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return new Map(Object.entries(table).map(([key, value]) => [nameOf(key), String(value)]));
}

/** Before version 11 pnpm reads npm's settings and its own `rc`, and since then its `config.yaml`. */
export function pnpmSettings(caller: Caller): NpmSettings {
  const { variables, home } = caller;
  const isInLibrary = process.platform === 'darwin' && !variables.XDG_CONFIG_HOME;
  const folder = join(isInLibrary ? join(home, 'Library/Preferences') : configHome(caller), 'pnpm');
  return new Map([
    ...npmSettings(caller),
    ...readNpmrc(join(folder, 'rc'), variables),
    ...settingsInTable(readYaml(join(folder, 'config.yaml'))),
    ...settingsInVariables('pnpm_config_', variables),
  ]);
}

/** Yarn 1's own. A line such as `--install.ignore-scripts true` gives a flag, which counts as the setting. */
export function yarnSettings({ variables, home }: Caller): NpmSettings {
  const lines = readIfPresent(join(home, '.yarnrc')).matchAll(
    /^\s*"?(?:--(?:(?:install|\*)\.)?)?([\w-]+)"?:?[ \t]+"?([^"\s]*)/gm,
  );
  const saved = [...lines].map(([, key = '', value = '']) => [key, value] as const);
  return new Map([...saved, ...settingsInVariables('yarn_', variables)]);
}

export const berryFile = (folder: string): Table => readYaml(join(folder, '.yarnrc.yml'));

export function berrySettings({ variables, home }: Caller): NpmSettings {
  return new Map([...settingsInTable(berryFile(home)), ...settingsInVariables('yarn_', variables)]);
}

export const readBunfig = (path: string): NpmSettings => settingsInTable(tableOf(readToml(path), 'install'));

export function bunSettings({ variables, home }: Caller): NpmSettings {
  const folders = [home, variables.XDG_CONFIG_HOME || home];
  return new Map(folders.flatMap((folder) => [...readBunfig(join(folder, '.bunfig.toml'))]));
}
