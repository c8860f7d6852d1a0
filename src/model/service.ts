// The parts of a service that are plain data. `Service`, in environment.ts, adds its settings.

/** The first argument of the background process that holds a project's services. */
export const SERVICES_HOLDER_FLAG = '--hold-services';

/** A port that a service listens on, and the number that it has on the loopback of tasks and of the host. */
export interface PublishedPort {
  readonly published?: number;
  readonly target: number;
}

/** A folder whose contents are kept. Services of one project that give the same `key` share it. */
export interface DataFolder {
  readonly key: string;
  readonly target: string;
  /** The other services of its Compose file that have it too. */
  readonly sharedWith?: readonly string[];
}

/** A file or folder that a service gets a copy of. A mount could be led elsewhere by a task that swaps it for a link. */
export type ServiceFile = { readonly target: string } & (
  | { readonly content: string }
  /** A writable folder may hold another engine's database, so only what git would track is copied from it. */
  | { readonly source: string; readonly isWritable: boolean }
);

export interface ServiceDependency {
  readonly name: string;
  /** Whether it is enough that its command has started. */
  readonly onlyStarted: boolean;
}

/** What only a Compose file can say of a service. */
export interface ComposeDetails {
  /** The folder of the Compose file. */
  readonly folder: string;
  /** The Compose project's name, unless that is its folder's. Projects of different names share nothing. */
  readonly project?: string;
  readonly aliases: readonly string[];
  readonly dependsOn: readonly ServiceDependency[];
  /** Each replaces the image's. */
  readonly entrypoint?: readonly string[];
  readonly command?: readonly string[];
  readonly user?: string;
  readonly directory?: string;
  /** Whether another service waits for it to end, so that it is ready only then. */
  readonly runsToEnd: boolean;
  readonly files: readonly ServiceFile[];
  /** The folder that its files must lie in, and the globs of what is hidden there. */
  readonly sight: { readonly top: string; readonly hide: readonly string[] };
  /** Folders that are not kept, even if the image has a volume there. */
  readonly temporary: readonly string[];
  /** The caller's variables whose values may be in its settings. */
  readonly callerVariables: readonly string[];
}

export function otherFilesHint(files: readonly string[]): string {
  return `To start the services of ${files.join(' or ')}, put \`compose = ${JSON.stringify(files[0])}\` under [defaults] in runner.toml.`;
}
