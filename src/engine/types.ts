import type { ContainerCreateOptions, MountSettings } from 'dockerode';

/** The body of the Engine API's "create a container" request. */
export type ContainerConfig = ContainerCreateOptions;
export type Mount = MountSettings;

/** Everything that runner creates on an engine has this label, whose value says what the thing is. */
export const LABEL = 'dev.runner';

export interface ImageDetails {
  readonly id: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly architecture: string;
  /** `NAME@sha256:…`, for each repository that is known to have it. */
  readonly digests: readonly string[];
  /** What it runs when it is given no command, and where. */
  readonly command: readonly string[];
  readonly directory: string;
}

export interface TerminalSize {
  readonly rows: number;
  readonly columns: number;
}
