// The user's own settings, which hold in every project.
import type { Diagnostic } from '../system/errors.js';
import type { AgentTable } from './agent.js';
import type { Settings } from './environment.js';
import type { PackageDefinition } from './packages.js';
import type { Sourced } from './source.js';

export interface PersonalShell {
  readonly program?: Sourced<string>;
  readonly packages: readonly Sourced<string>[];
  /** Absolute paths. */
  readonly dotfiles: readonly Sourced<string>[];
}

export interface Personal {
  /** `[defaults]`, and then the profile that it chooses. */
  readonly layers: readonly Settings[];
  /** Each profile as a project gets it by naming it. That is the project's wish, so its grants need approval. */
  readonly profiles: ReadonlyMap<string, Settings>;
  readonly definitions: ReadonlyMap<string, PackageDefinition>;
  readonly shell: PersonalShell;
  readonly agents: ReadonlyMap<string, AgentTable>;
  readonly warnings: readonly Diagnostic[];
}

export const NO_PERSONAL: Personal = {
  layers: [],
  profiles: new Map(),
  definitions: new Map(),
  shell: { packages: [], dotfiles: [] },
  agents: new Map(),
  warnings: [],
};
