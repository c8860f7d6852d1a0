import type { Removable } from '../model/storage.js';
import type { Labels } from './container-spec.js';

/** What runner keeps on an engine between runs. */
export interface EngineStorage {
  /** Measures runner's images and volumes. Use by a container named in `ignored` does not count as use. */
  usage(ignored?: readonly string[]): Promise<DiskUsage>;
  /** What killed runs have left behind, in an order in which it can be removed. */
  leftovers(): Promise<Removable[]>;
  hasVolume(name: string): Promise<boolean>;
  removeVolume(name: string): Promise<void>;
}

/** The images and volumes on an engine that have runner's label. */
export interface DiskUsage {
  readonly images: readonly EngineImage[];
  readonly volumes: readonly StoredObject[];
  readonly isBuilding: boolean;
}

export interface StoredObject {
  readonly id: string;
  readonly labels: Partial<Labels>;
  readonly bytes: number;
  readonly inUse: boolean;
}

export interface EngineImage extends StoredObject {
  readonly tags: readonly string[];
  readonly digests: readonly string[];
  /** The size of the layers that the image shares with no other. */
  readonly ownBytes: number;
  readonly created: Date;
}

/** How long the container of a run that has just ended, or been killed, takes to go. */
export const REMOVAL_MS = 1_500;
