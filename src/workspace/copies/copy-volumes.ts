// The volumes of a copy. A plain copy has its files in `copy`. For a layer on a snapshot, `copy` is an overlay, and
// what differs from the snapshot is in `upper`.
import { LABEL, type Labels, type Overlay, type VolumeMount } from '../../engine/container-spec.js';
import type { EngineStorage, Volume } from '../../engine/storage.js';
import { ENTRY_LABELS } from '../../store/entries.js';
import { SandboxError } from '../../system/errors.js';

/** The folder of a snapshot's volume that has the files. An engine may change the owner of the volume's own. */
export const SNAPSHOT_FILES = 'files';

const [COPY_LABEL, SEAL_LABEL] = [`${LABEL}.copy`, `${LABEL}.seal`];

type Part = 'copy' | 'notes' | 'upper' | 'work';

export function volumeNames(id: string): Record<Part, string> {
  const copy = `runner-copy-${id}`;
  return { copy, notes: `${copy}-notes`, upper: `${copy}-upper`, work: `${copy}-work` };
}

export interface SealedVolume {
  readonly volume: Volume;
  /** What `seal_snapshot`, in container/copy.sh, prints for as long as the snapshot is untouched. */
  readonly seal: string;
}

export interface CopyIdentity {
  readonly id: string;
  readonly project: string;
  /** Whether the copy holds changes that the user may want after a crash. */
  readonly kept: boolean;
  readonly layer?: { readonly snapshot: SealedVolume; readonly overlay: Overlay };
}

/** A task's container needs no more than this, as the helper has made the volume and holds those under it. */
export function copyMount(copy: CopyIdentity, target: string, part: Part = 'copy'): VolumeMount {
  return { type: 'volume', name: volumeNames(copy.id)[part], target, labels: labelsOf(copy, copy.layer?.snapshot) };
}

export function snapshotMount({ name, labels }: Volume, readOnly: boolean): VolumeMount {
  return { type: 'volume', name, target: '/snapshot', labels, readOnly };
}

export function helperMounts(copy: CopyIdentity): VolumeMount[] {
  const { layer } = copy;
  const mounts = [{ ...copyMount(copy, '/copy'), overlay: layer?.overlay }, copyMount(copy, '/notes', 'notes')];
  if (!layer) return mounts;
  // The engine would let anyone remove a volume that only the overlay uses.
  const held = (['upper', 'work'] as const).map((part) => ({ ...copyMount(copy, `/${part}`, part), readOnly: true }));
  return [...mounts, ...held, snapshotMount(layer.snapshot.volume, true)];
}

/**
 * Makes a copy a layer on a snapshot, which from then on stays in the store. The overlay's two folders are volumes of
 * their own, as it would take a container to make folders in one.
 */
export async function withLayer(
  storage: EngineStorage,
  copy: CopyIdentity,
  snapshot: SealedVolume,
): Promise<CopyIdentity> {
  const [names, labels] = [volumeNames(copy.id), labelsOf(copy, snapshot)];
  const upper = await storage.createVolume(names.upper, labels);
  const work = await storage.createVolume(names.work, labels);
  const overlay = { lower: [`${snapshot.volume.path}/${SNAPSHOT_FILES}`], upper: upper.path, work: work.path };
  return { ...copy, layer: { snapshot, overlay } };
}

/** The snapshot that a copy is a layer on, with no volume if that has gone. Undefined for a plain copy. */
export async function findLayer(
  storage: EngineStorage,
  id: string,
): Promise<{ volume?: Volume; seal: string } | undefined> {
  const [part] = await storage.volumes({ [COPY_LABEL]: id });
  if (!part) return undefined;
  const [volume] = await storage.volumes({ [ENTRY_LABELS.id]: part.labels[ENTRY_LABELS.needs] ?? '' });
  return { volume, seal: part.labels[SEAL_LABEL] ?? '' };
}

export function saveCommand(id: string, part: Part, image: string): string {
  return `docker run --rm -v ${volumeNames(id)[part]}:/copy:ro ${image} tar -C /copy -c . >${id}.tar`;
}

/** The snapshot under a copy cannot be relied on, so what the task changed cannot be told. */
export class SnapshotError extends SandboxError {
  constructor(message: string, id: string, image: string) {
    const lines = [
      'This saves the files that the task wrote, along with those that were newer than the snapshot:',
      `  ${saveCommand(id, 'upper', image)}`,
      `A device file in the archive marks a deleted path. Afterwards, run \`runner changes discard ${id}\`.`,
    ];
    super(message, { hint: lines.join('\n') });
  }
}

/** Format 1 is a plain copy, and format 2 a layer. */
function labelsOf({ id, project, kept }: CopyIdentity, snapshot?: SealedVolume): Labels {
  const format = snapshot ? '2' : '1';
  const labels = { [LABEL]: kept ? 'changes' : 'scratch', [`${LABEL}.project`]: project, [`${LABEL}.format`]: format };
  if (!snapshot) return labels;
  return { ...labels, [COPY_LABEL]: id, [SEAL_LABEL]: snapshot.seal, [ENTRY_LABELS.needs]: snapshot.volume.name };
}
