// Which named sandboxes are those of the project that the current directory is in.
import { existsSync } from 'node:fs';
import { discover } from '../../project/discover.js';
import { hasNotEnded, SandboxFolder, sandboxRecords, type SandboxRecord } from '../../named/records.js';
import { currentCaller } from '../../system/caller.js';
import { RunnerError, UsageError } from '../../system/errors.js';
import { hasMoved } from '../../system/folder-identity.js';
import { isWithin } from '../../system/paths.js';
import { quote } from '../../system/shell-quoting.js';
import { suggest } from '../../system/suggest.js';

/** The records of the project's sandboxes, oldest first. Each has the root that its sandbox was started with. */
export function projectRecords(root = discover(process.cwd()).root): SandboxRecord[] {
  return sandboxRecords(currentCaller()).filter(
    (record) => record.root === root || hasMoved(record, root) || isNowStartedIn(record, root),
  );
}

/** Whether a manifest has come or gone, so that the directory which a sandbox was started from now leads to `root`. */
function isNowStartedIn(record: SandboxRecord, root: string): boolean {
  const { directory = record.root } = record;
  try {
    return isWithin(root, directory) && existsSync(directory) && discover(directory).root === root;
  } catch (error) {
    // That directory has task files of its own, which are at fault.
    if (error instanceof RunnerError) return false;
    throw error;
  }
}

/** Where the project of one of `projectRecords` is now. */
export function presentRoot(record: SandboxRecord): string {
  const { root } = discover(process.cwd());
  return hasMoved(record, root) ? root : record.root;
}

export function folderOf({ root, name }: Pick<SandboxRecord, 'root' | 'name'>): SandboxFolder {
  return new SandboxFolder(currentCaller(), root, name);
}

/** The project's sandbox of that name, whether or not there is one. */
export function sandboxNamed(name: string): SandboxFolder {
  if (!/^[^\s\p{C}-][^\p{C}]{0,99}$/u.test(name)) {
    throw new UsageError(`${JSON.stringify(name)} cannot be the name of a sandbox`, {
      hint: 'A name has up to 100 printable characters, and starts with neither a space nor a dash.',
    });
  }
  const { root } = discover(process.cwd());
  const records = projectRecords(root).filter((record) => record.name === name);
  return folderOf(records.findLast(hasNotEnded) ?? records.at(-1) ?? { root, name });
}

export function requireRecord(folder: SandboxFolder): SandboxRecord {
  const record = folder.read();
  if (record) return record;
  const names = projectRecords().map(({ name }) => name);
  const elsewhere = sandboxRecords(currentCaller()).findLast(({ name }) => name === folder.name);
  const hint = elsewhere ? `Another project has one: add -C ${quote(elsewhere.root)}.` : suggest(folder.name, names);
  throw new UsageError(`this project has no sandbox named \`${folder.name}\``, {
    hint: hint ?? 'Start one with `runner run TASK --detach` or `runner shell --name NAME`.',
  });
}
