import { createHash } from 'node:crypto';
import { dirname } from 'node:path';
import { Readable } from 'node:stream';
import { pack, type Pack } from 'tar-stream';
import type { Container } from '../engine/container.js';
import type { Account } from '../model/environment.js';
import { isWithin } from '../model/paths.js';
import { quoteAll } from '../model/shell.js';
import type { Supervisor } from './supervisor.js';
import type { Survey } from './survey.js';
import { accountName, runtimeDirectory, sandboxHome, STATE_DIRECTORY, XDG_DIRECTORIES } from './variables.js';

/** It belongs to root and is readable by all, unless it says otherwise. */
export interface FurnishedFile {
  readonly path: string;
  readonly content: string | Buffer;
  readonly mode?: number;
  readonly uid?: number;
  readonly gid?: number;
}

export interface Furnishing {
  /** Absent for an image that runs as its own user. */
  readonly account?: Account;
  readonly mounts: readonly string[];
  readonly survey: Survey;
  readonly files: readonly FurnishedFile[];
}

/** Holds a digest of the rest of the archive, after which it comes. */
const RECEIPT = '/etc/runner-furnished';

export interface Furniture {
  readonly archive: Buffer;
  readonly digest: string;
  readonly folders: readonly string[];
}

/** Gives a started container what no shared image can have, unless it is a spare that has just the same. */
export async function furnish(
  container: Container,
  supervisor: Supervisor,
  { archive, digest, folders }: Furniture,
): Promise<void> {
  const receipt = await supervisor.ask(`read -r line <${RECEIPT} && echo "$line"`);
  if (receipt !== `${digest}\n`) await container.extract(Readable.from([archive]), '/');
  // As the user, since what is in /state is the tasks' doing.
  if (folders.length > 0) await supervisor.ask(`mkdir -p ${quoteAll(folders)}`);
}

/** The user's account, directories and files. */
export async function furnitureFor({
  account,
  mounts,
  survey: { shell, passwd, group },
  files,
}: Furnishing): Promise<Furniture> {
  const entries: [Parameters<Pack['entry']>[0], (string | Buffer)?][] = [];
  const accounts: FurnishedFile[] = [];
  if (account) {
    accounts.push(
      { path: '/etc/passwd', content: withAccount(passwd, account, shell) },
      { path: '/etc/group', content: withGroup(group, account) },
    );
    for (const path of ownedDirectories(account, mounts, files)) {
      const mode = path === runtimeDirectory(account) ? 0o700 : 0o755;
      entries.push([{ name: path.slice(1), type: 'directory', mode, uid: account.uid, gid: account.gid }]);
    }
  }
  for (const { path, content, ...ownership } of [...accounts, ...files]) {
    if (!isMounted(path, mounts)) entries.push([{ name: path.slice(1), mode: 0o644, ...ownership }, content]);
  }
  const hash = createHash('sha256');
  const archive = pack();
  for (const [header, content = ''] of entries) {
    hash.update(JSON.stringify(header)).update(content);
    archive.entry(header, content);
  }
  const digest = hash.digest('hex');
  if (!isMounted(RECEIPT, mounts)) archive.entry({ name: RECEIPT.slice(1), mode: 0o644 }, `${digest}\n`);
  archive.finalize();
  const chunks: Buffer[] = [];
  for await (const chunk of archive as AsyncIterable<Buffer>) chunks.push(chunk);
  return { archive: Buffer.concat(chunks), digest, folders: account ? Object.values(XDG_DIRECTORIES) : [] };
}

/** The archive is unpacked as root and through mounts, so nothing in it may land on the host. */
function isMounted(path: string, mounts: readonly string[]): boolean {
  return mounts.some((mount) => isWithin(mount, path));
}

/** The engine creates the parents of a mount as root. Under HOME, the caller must be able to write beside it. */
function ownedDirectories(account: Account, mounts: readonly string[], files: readonly FurnishedFile[]): string[] {
  const home = sandboxHome(account);
  const directories = new Set([STATE_DIRECTORY, runtimeDirectory(account), home]);
  for (const mount of [...mounts, ...files.map(({ path }) => path)]) {
    for (let parent = dirname(mount); isWithin(home, parent); parent = dirname(parent)) directories.add(parent);
  }
  return [...directories].filter((path) => !isMounted(path, mounts)).sort();
}

function withAccount(passwd: string, account: Account, shell: string): string {
  const name = accountName(account);
  const home = sandboxHome(account).replace(/[:\n]/g, '_');
  const others = entriesOf(passwd).filter(([other, , uid]) => other !== name && uid !== String(account.uid));
  return format([...others, [name, 'x', String(account.uid), String(account.gid), '', home, shell]]);
}

function withGroup(group: string, account: Account): string {
  const entries = entriesOf(group);
  if (entries.some(([, , gid]) => gid === String(account.gid))) return group;
  const name = accountName(account);
  const taken = entries.some(([other]) => other === name);
  return format([...entries, [taken ? `${name}${account.gid}` : name, 'x', String(account.gid), '']]);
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
