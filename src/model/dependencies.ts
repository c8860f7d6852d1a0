import type { Origin } from './source.js';

/** What is installed outside the project's folders, such as a language's modules and builds, and runner's own notes. */
export const DEPENDENCIES_DIRECTORY = '/deps';

/** The managers' caches. */
export const DOWNLOADS_DIRECTORY = '/downloads';

/** What one package manager installs for a project. The paths are the host's, and absolute. */
export interface Installation {
  /** The names of the manager and of its language, in the tables of `ecosystems/`. */
  readonly manager: string;
  readonly language: string;
  /** The command by which users know the manager, if that is not its name. */
  readonly program?: string;
  /** The lock file, or without one the manifest. */
  readonly origin: Origin;
  /** Where the manager runs. */
  readonly directory: string;
  /** The root of the manager's workspace, or else `directory`. */
  readonly workspace: string;
  readonly hasLockFile: boolean;
  /** The files that decide what is installed: manifests, the lock file, the manager's settings and patches. */
  readonly manifests: readonly string[];
  /** The folders in the project, such as node_modules, of which the sandbox has its own. */
  readonly folders: readonly string[];
  /** The folders in /deps that the install fills, beside its manager's. */
  readonly ownFolders?: readonly string[];
  /** The files and folders that the manifests name as dependencies, which may lie outside the project. */
  readonly localPaths: readonly string[];
  /** Whether there is nothing to install, and only the manager's variables are wanted. */
  readonly isEmpty?: boolean;
  /** Whether builds are to go to the project's own folder for them, because the task looks there. */
  readonly buildsInProject?: boolean;
  /** What else the language's install needs to know, as JSON data. A change in it calls for a new install. */
  readonly details?: unknown;
}

/** What is installed before a sandboxed task runs. */
export interface Dependencies {
  readonly installations: readonly Installation[];
  /** The `install` setting's own command, which runs in place of the managers'. */
  readonly command?: string;
  /** The setting that asked for the install. Undefined when installing is runner's default. */
  readonly askedBy?: Origin;
  /** Whether a failed install is only a warning, as for a shell opened to fix the install. */
  readonly mayFail?: boolean;
  /** Present if the run adds or removes packages, and so needs a view of its own. */
  readonly edit?: {
    /** Whether the run does nothing else, and leaves that view as an install of the new manifests would. */
    readonly isPlain: boolean;
    /** Detects the installations again, from the files as they are now. */
    redetect(): readonly Installation[];
  };
}

export function dependencyFolders(dependencies: Dependencies | undefined): string[] {
  return dependencies?.installations.flatMap(({ folders }) => folders) ?? [];
}

/** Where, in runner's state folder, the records of a project's views are. `digest` is that of the project's path. */
export const viewRecordsFolder = (digest: string): string => `views/${digest}`;
