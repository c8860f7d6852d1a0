import { basename } from 'node:path';
import script from '../../../container/ecosystems/cargo.sh?raw';
import { DEPENDENCIES_DIRECTORY } from '../../model/dependencies.js';
import { readIfPresent } from '../../system/files.js';
import type { Manager } from '../ecosystem.js';
import { onlyRegistries, userRegistries } from './settings.js';

export const CARGO_HOME = `${DEPENDENCIES_DIRECTORY}/cargo`;

export const cargo: Manager = {
  name: 'cargo',
  programs: ['cargo'],
  standalone: { cargo: [] },
  script,
  variables: ({ buildsInProject }) => ({
    CARGO_HOME,
    CARGO_TARGET_DIR: buildsInProject ? undefined : `${DEPENDENCIES_DIRECTORY}/target`,
  }),
  ownFolders: ['cargo/registry', 'cargo/git'],
  stateFile: undefined,
  updatesTree: true,
  verifiesCache: false,
  byProducts: /Cargo\.lock$/,
  outdatedLock: /--locked was passed/,
  hostRunFiles: ['.cargo/config', 'rust-toolchain', 'rust-toolchain.toml'],
  settingsFiles: { '.cargo/config.toml': onlyRegistries },
  // Cargo reads every member's manifest, and finds a crate's targets by the names of its source files.
  downloadExtras: (_, projectFiles) =>
    projectFiles()
      .filter((path) => path.endsWith('.rs') || basename(path) === 'Cargo.toml')
      .map((path) => [path, path.endsWith('.rs') ? '' : readIfPresent(path)]),
  downloadVariables: undefined,
  registryVariables: /^CARGO_REGISTRIES_\w+_INDEX$/,
  userRegistries,
};
