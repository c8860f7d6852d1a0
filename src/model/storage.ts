export interface StoredImage {
  readonly id: string;
  readonly name: string;
  readonly packages: string;
  readonly bytes: number;
  readonly created: Date;
  /** The roots of the projects that last ran a task in the image. */
  readonly projects: readonly string[];
}

export interface StateVolume {
  readonly name: string;
  readonly project: string;
  /**
   * `state` is a task's /state, and `service-data` what a service keeps. The others are the store: a project's own layer of an install, the unpacked packages
   * under that, the downloads for those, and a project's files under its reviewed copies.
   */
  readonly kind: 'state' | 'service-data' | 'dependencies' | 'tree' | 'downloads' | 'snapshot';
  readonly key: string;
  readonly bytes: number;
  readonly inUse: boolean;
}

export interface Removable {
  readonly kind: 'container' | 'network' | 'image' | 'copy' | 'state' | 'log';
  readonly name: string;
  /** The least space that removal frees. */
  readonly bytes: number;
  remove(): Promise<void>;
}
