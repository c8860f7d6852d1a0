import { lstatSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mountsScript from '../../../container/mounts.sh?raw';
import type { Share } from '../../model/share.js';
import { SandboxError } from '../../system/errors.js';
import { entriesIn } from '../../system/files.js';
import { isWithin } from '../../system/paths.js';
import { removeIfPresent, removeAbandonedTemporaries, temporaryName } from '../../system/replace.js';
import type { Supervisor } from '../protocol/supervisor.js';
import { MountTable } from './mount-table.js';

const MAX_COMPARED = 50;

/**
 * Whether the container's bind mounts are this machine's files. A remote engine, or one in a container, may well have
 * something else at the same path; but not with the same time of last change, which nobody can set.
 */
export async function seesHostFiles(supervisor: Supervisor, shares: readonly Share[]): Promise<boolean> {
  const changedAt = ({ source }: Share): number => Math.floor(lstatSync(source).ctimeMs / 1000);
  const before = shares.map(changedAt);
  const seen = (await supervisor.call(mountsScript, 'change_times', ...shares.map(({ target }) => target))).split('\n');
  const doubtful = shares.filter(
    (share, index) => !(Number(seen[index]) >= (before[index] ?? 0) && Number(seen[index]) <= changedAt(share)),
  );
  // Docker Desktop's shares keep stale times, and sshfs has none of this kind.
  for (const share of doubtful) if (!(await showsSameContents(supervisor, share))) return false;
  return true;
}

/**
 * Checks a share with a new probe file, which shows only through a real mount. Where no file may be made, compares
 * sizes and write times instead.
 */
async function showsSameContents(supervisor: Supervisor, { source, target, writable }: Share): Promise<boolean> {
  const isFolder = lstatSync(source).isDirectory();
  const probe = isFolder && writable ? makeProbe(source) : undefined;
  if (probe !== undefined) {
    try {
      return (await supervisor.call(mountsScript, 'list_missing', join(target, probe))) === '';
    } finally {
      removeIfPresent(join(source, probe));
    }
  }
  const entries = isFolder ? entriesIn(source).slice(0, MAX_COMPARED) : [];
  const names = isFolder ? entries.flatMap((entry) => (entry.isFile() ? entry.name : [])) : [''];
  const expected = names
    .map((name) => lstatSync(join(source, name)))
    .map(({ size, mtimeMs }) => `${size} ${Math.floor(mtimeMs / 1000)}\n`);
  const [missing, described] = await Promise.all([
    supervisor.call(mountsScript, 'list_missing', ...entries.map(({ name }) => join(target, name))),
    supervisor.call(mountsScript, 'sizes_and_write_times', ...names.map((name) => join(target, name))),
  ]);
  return missing === '' && described === expected.join('');
}

function makeProbe(folder: string): string | undefined {
  const name = temporaryName();
  try {
    removeAbandonedTemporaries(folder);
    writeFileSync(join(folder, name), '', { flag: 'wx' });
    return name;
  } catch {
    return undefined;
  }
}

/**
 * Throws if a read-only mount inside a writable one can be written. Some engines lose nested mounts, as Docker VMM has,
 * which would leave git's hooks writable. The kernel is asked, as BusyBox's `test -w` goes by a file's mode alone.
 */
export async function confirmReadOnly(supervisor: Supervisor, shares: readonly Share[]): Promise<void> {
  const isInWritable = ({ target }: Share): boolean =>
    shares.some((other) => other.writable && isWithin(other.target, target));
  const nested = shares.filter((share) => !share.writable && isInWritable(share));
  if (nested.length === 0) return;
  const table = new MountTable(await supervisor.call(mountsScript, 'mount_table'));
  for (const { source, target } of nested) {
    if (table.hasReadOnly(target)) continue;
    // The engine follows links on the way to a mount point.
    if (table.hasReadOnly((await supervisor.call(mountsScript, 'real_path', target)).replace(/\n$/, ''))) continue;
    throw new SandboxError(`the engine has not kept ${source} read-only inside the project`, {
      hint: 'Run with --review, which works on a copy; or change how the engine shares files.',
    });
  }
}
