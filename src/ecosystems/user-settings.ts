// What a package manager takes from the user's own settings.

import type { Installation } from '../model/dependencies.js';
import type { Caller } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';

type Variables = Readonly<Record<string, string | undefined>>;

export interface User {
  readonly caller: Caller;
  /** The folder that has the project's settings for the manager. */
  readonly root: string;
  /** The names of the task's secrets. */
  readonly secrets: readonly string[];
  /** What the manager is to install, if anything. */
  readonly installation?: Installation;
  /** The names of the image's packages. */
  readonly packages: readonly string[];
}

/** A file without logins. Its path is absolute or starts at the sandbox's home. */
export interface SettingsFile {
  readonly path: string;
  readonly content: string;
}

export interface UserRegistries {
  readonly variables?: Variables;
  readonly files?: readonly SettingsFile[];
  /** The registry addresses in `files`. */
  readonly addresses?: readonly string[];
  /** Whether the user has turned install scripts off for this manager. No project can turn them on again. */
  readonly ignoresScripts?: boolean;
  /** The variables for what the user forbids. Tasks get them, and in an install they win over the task's own. */
  readonly restrictions?: Variables;
  /**
   * What else holds an install to the restrictions, given the task's variables. It may depend on the time, so the
   * settings behind it are also in `files` or `restrictions`. Throws if the project cannot be held to them.
   */
  restrictInstall?(taskVariables: Variables): Variables;
  /** Files that keep the manager from the proxy for the hosts in `no_proxy`, if it does not read that. */
  exemptionFiles?(noProxy: string): readonly SettingsFile[];
  readonly route?: OwnRoute;
}

/** For tools that read none of the usual variables for proxies and authorities. It changes nothing of what is installed. */
export interface OwnRoute {
  /** Their own variables, given the sandbox's usual ones. */
  variables(usual: Variables): Variables;
  /** The sandbox's bundle of certificates, in their format. */
  certificateFile(bundle: string): { readonly path: string; readonly content: Buffer };
}

/** How the user has told a package manager to reach its registries. */
export interface UserRoute {
  /** The manager's own variables for proxies and their exceptions, with logins. */
  readonly proxies: Variables;
  /** Texts that may hold certificates of authorities. */
  readonly authorities: readonly string[];
}

/** For a project's exception that no flag or variable overrides. With a lock file, the manager chooses no release. */
export function refuseException({ installation }: User, setting: string, file: string): void {
  if (!installation || installation.hasLockFile) return;
  throw new SandboxError(`\`${setting}\` in the project's ${file} would loosen your minimum age for releases`, {
    hint: 'Give the project a lock file, or make the same exception in your own settings.',
  });
}
