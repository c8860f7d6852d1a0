import { dirname } from 'node:path';
import { Readable } from 'node:stream';
import { pack } from 'tar-stream';
import type { Container } from '../engine/container.js';
import type { Caller } from '../model/environment.js';
import { isWithin } from '../model/paths.js';
import { quoteAll } from '../model/shell.js';
import type { Supervisor } from './supervisor.js';
import {
  accountName,
  CERTIFICATES_FILE,
  runtimeDirectory,
  sandboxHome,
  STATE_DIRECTORY,
  XDG_DIRECTORIES,
} from './variables.js';

export interface Furnishing {
  readonly caller: Caller;
  readonly mounts: readonly string[];
  readonly shell: string;
  readonly certificates?: string;
}

/** Gives a started container what no shared image can have: the caller's account, directories and certificates. */
export async function furnish(
  container: Container,
  supervisor: Supervisor,
  { caller, mounts, shell, certificates }: Furnishing,
): Promise<void> {
  const [passwd, group] = await Promise.all([supervisor.ask('cat /etc/passwd'), supervisor.ask('cat /etc/group')]);
  const files = {
    '/etc/passwd': withAccount(passwd, caller, shell),
    '/etc/group': withGroup(group, caller),
    ...(certificates && { [CERTIFICATES_FILE]: certificates }),
  };

  const archive = pack();
  for (const [path, text] of Object.entries(files)) {
    if (!isMounted(path, mounts)) archive.entry({ name: path.slice(1), mode: 0o644 }, text);
  }
  for (const path of ownedDirectories(caller, mounts)) {
    const mode = path === runtimeDirectory(caller) ? 0o700 : 0o755;
    archive.entry({ name: path.slice(1), type: 'directory', mode, uid: caller.uid, gid: caller.gid });
  }
  archive.finalize();
  await container.extract(Readable.from(archive));
  await supervisor.ask(`mkdir -p ${quoteAll(Object.values(XDG_DIRECTORIES))}`);
}

/** The archive is unpacked as root and through mounts, so nothing in it may land on the host. */
function isMounted(path: string, mounts: readonly string[]): boolean {
  return mounts.some((mount) => isWithin(mount, path));
}

/** The engine creates the parents of a mount as root. Under HOME, the caller must be able to write beside it. */
export function ownedDirectories(caller: Caller, mounts: readonly string[]): string[] {
  const home = sandboxHome(caller);
  const directories = new Set([STATE_DIRECTORY, runtimeDirectory(caller), home]);
  for (const mount of mounts) {
    for (let parent = dirname(mount); isWithin(home, parent); parent = dirname(parent)) directories.add(parent);
  }
  return [...directories].filter((path) => !isMounted(path, mounts)).sort();
}

export function withAccount(passwd: string, caller: Caller, shell: string): string {
  const name = accountName(caller);
  const home = sandboxHome(caller).replace(/[:\n]/g, '_');
  const others = entriesOf(passwd).filter(([other, , uid]) => other !== name && uid !== String(caller.uid));
  return format([...others, [name, 'x', String(caller.uid), String(caller.gid), '', home, shell]]);
}

export function withGroup(group: string, caller: Caller): string {
  const entries = entriesOf(group);
  if (entries.some(([, , gid]) => gid === String(caller.gid))) return group;
  const name = accountName(caller);
  const taken = entries.some(([other]) => other === name);
  return format([...entries, [taken ? `${name}${caller.gid}` : name, 'x', String(caller.gid), '']]);
}

function entriesOf(table: string): string[][] {
  return table
    .split('\n')
    .filter((line) => line !== '')
    .map((line) => line.split(':'));
}

function format(entries: readonly string[][]): string {
  return entries.map((fields) => `${fields.join(':')}\n`).join('');
}
