// A coding agent, as a preset or the user's personal file describes it.
import type { Settings } from './environment.js';
import type { AgentLogin, LoginFiles } from './login.js';
import type { Origin } from './source.js';

/** One table. A preset and the user's table of the same name add up. */
export interface AgentTable {
  /** A shell command, to which the user's arguments are added. */
  readonly command?: string;
  readonly login: LoginFiles;
  /** Whether the user's package registries are added to the allow-list. */
  readonly registries?: boolean;
  readonly settings: Settings;
  readonly origin: Origin;
}

export interface Agent extends AgentLogin {
  readonly command: string;
  readonly registries: boolean;
  /** Weakest first. */
  readonly layers: readonly Settings[];
  /** Whether the user has chosen its network, in place of the preset's. */
  readonly hasOwnNetwork: boolean;
}
