import type { Removable, StateVolume, StoredImage } from '../model/storage.js';
import { size, table } from './text.js';

export function imageListText(images: readonly StoredImage[]): string {
  const rows = images.map(({ name, bytes, created, packages, projects }) => [
    name,
    size(bytes),
    created.toISOString().slice(0, 10),
    packages,
    projects.join(', '),
  ]);
  return table([['IMAGE', 'SIZE', 'BUILT', 'PACKAGES', 'USED BY'], ...rows]);
}

export function stateListText(volumes: readonly StateVolume[]): string {
  const rows = volumes.map(({ key, kind, bytes, project, inUse }) => [
    key,
    kind,
    size(bytes),
    project || 'all of yours',
    inUse ? 'in use' : '',
  ]);
  return table([['KEY', 'KIND', 'SIZE', 'PROJECT'], ...rows]);
}

export function removalText(things: readonly Removable[], dryRun: boolean): string {
  if (things.length === 0) return 'Nothing to remove.\n';
  const total = size(things.reduce((sum, { bytes }) => sum + bytes, 0));
  return `${table(things.map(({ kind, name, bytes }) => [kind, size(bytes), name]))}${dryRun ? 'Would free' : 'Freed'} at least ${total}.\n`;
}
