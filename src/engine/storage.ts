import type { Removable } from '../model/storage.js';
import type { Labels } from './container-spec.js';

/** What runner keeps on an engine between runs. */
export interface EngineStorage {
  /** Measures runner's images and volumes. Use by a container named in `ignored` does not count as use. */
  usage(ignored?: readonly string[]): Promise<DiskUsage>;
  /** What killed runs have left behind, in an order in which it can be removed. */
  leftovers(): Promise<Removable[]>;
  hasVolume(name: string): Promise<boolean>;
  /** The volumes that have all of these labels. */
  volumes(labels: Labels): Promise<Volume[]>;
  /** Creates an empty volume. If the name is taken, resolves with the volume that has it, and that keeps its labels. */
  createVolume(name: string, labels: Labels): Promise<Volume>;
  /** Unpacks an archive in a volume as root, by way of a container of `image` that never starts. */
  unpackIn(volume: Volume, archive: Buffer, image: string): Promise<void>;
  /** Fails if a container has the volume. */
  removeVolume(name: string): Promise<void>;
}

export interface Volume {
  readonly name: string;
  readonly labels: Labels;
  /** Where its files are on the engine's machine. */
  readonly path: string;
  readonly created: Date;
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
