// The user's state volumes and the store's entries, as `state list`, `state remove` and `prune` see them.
import { existsSync } from 'node:fs';
import { recordedLayers } from '../../dependencies/view-record.js';
import { labelOf, viewOf } from '../../dependencies/views.js';
import { LABEL } from '../../engine/container-spec.js';
import type { EngineContext } from '../../engine/engine.js';
import type { DiskUsage } from '../../engine/storage.js';
import { projectsByImage } from '../../image/usage.js';
import type { Removable, StateVolume } from '../../model/storage.js';
import { Entries, ENTRY_LABELS, type Entry } from '../../store/entries.js';
import { isOfLiveRun } from '../../store/trim.js';
import { noteSize } from '../../store/use.js';
import { ExitStatus, RunnerError } from '../../system/errors.js';
import { isWithin } from '../../system/paths.js';
import type { PruneOptions } from './stored-objects.js';

/** The kinds of volume that are no entry of the store: a task's state, a service's data, and the installs of earlier releases. */
const LOOSE_KINDS: readonly string[] = ['state', 'service-data', 'dependencies', 'downloads'];

export class StoredVolumes {
  static async read(context: EngineContext, usage: DiskUsage): Promise<StoredVolumes> {
    return new StoredVolumes(context, await Entries.read(context), usage);
  }

  readonly all: readonly StateVolume[];

  private constructor(
    private readonly context: EngineContext,
    private readonly entries: Entries,
    { volumes }: DiskUsage,
  ) {
    const { caller } = context;
    const own = volumes.filter(({ labels }) => labels[`${LABEL}.uid`] === String(caller.uid));
    const loose = own
      .filter(({ labels }) => LOOSE_KINDS.includes(labels[LABEL] ?? '') && !(ENTRY_LABELS.id in labels))
      .map(({ id, labels, bytes, inUse }) => ({
        name: id,
        project: labels[`${LABEL}.project`] ?? '',
        kind: labels[LABEL] as StateVolume['kind'],
        key: labels[`${LABEL}.key`] ?? '',
        bytes,
        inUse,
      }));
    const stored = entries.all.map(({ id, project, kind, key, volumes: [first] }) => {
      const parts = own.filter(({ labels }) => labels[ENTRY_LABELS.id] === id);
      const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
      // Tasks make a layer grow, and this is the only time that all of them are measured.
      if (first && bytes > 0) noteSize(caller, id, bytes, first.created);
      return { name: id, project, kind, key, bytes, inUse: parts.some(({ inUse }) => inUse) || entries.isPinned(id) };
    });
    this.all = [...loose, ...stored].sort((one, other) =>
      `${one.project}\n${one.key}` < `${other.project}\n${other.key}` ? -1 : 1,
    );
  }

  /** A project's own. A tree that it has made is no longer that once another project has a view of it. */
  of(root: string): StateVolume[] {
    return this.all.filter(
      ({ name, project }) =>
        project === root && this.entries.withDependents(name).every((each) => each.project === root),
    );
  }

  /** What `prune` removes: by default, what no project's view is made of. Never a service's data. */
  prunable({ all, state }: PruneOptions): StateVolume[] {
    const { caller } = this.context;
    const projects = projectsByImage(caller);
    function isCurrent(entry: Entry): boolean {
      const { id, kind, project } = entry;
      if (kind === 'tree' || !(project === '' || existsSync(project))) return false;
      if (kind !== 'dependencies') return true;
      // The volumes of a workspace are its root's, and the task that uses them may be a package's.
      const roots = [...(projects.get(labelOf(entry, `${LABEL}.image`) ?? '') ?? [])];
      const hasImage = roots.some((root) => isWithin(project, root) || isWithin(root, project));
      return hasImage && (viewOf(entry) === undefined || recordedLayers(caller, project).includes(id));
    }
    return this.all.filter(({ name, kind, inUse }) => {
      const dependents = this.entries.withDependents(name);
      if (inUse || kind === 'service-data' || dependents.some(isOfLiveRun)) return false;
      return state || (kind !== 'state' && (all || !dependents.some(isCurrent)));
    });
  }

  /** In an order in which they can be removed. */
  removable(volumes: readonly StateVolume[]): Removable[] {
    const { entries, context } = this;
    const depthOf = ({ name }: StateVolume): number => entries.withDependents(name).at(-1)?.needs.length ?? 0;
    return volumes
      .toSorted((one, other) => depthOf(other) - depthOf(one))
      .map(({ name, project, key, bytes }) => ({
        kind: 'state',
        name: project === '' ? key : `${key} of ${project}`,
        bytes,
        async remove() {
          if (!entries.all.some(({ id }) => id === name)) return context.engine.storage.removeVolume(name);
          if (!(await entries.remove(name)))
            throw new RunnerError(ExitStatus.failure, `cannot remove the volume ${name}: it is in use`);
        },
      }));
  }
}
