// Brings the types of a sandbox's install to the host. All that the sandbox sends may have been made up.
import { createHash, randomBytes } from 'node:crypto';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { InstalledFiles } from '../../ecosystems/ecosystem.js';
import type { Environment } from '../../model/environment.js';
import type { Emit } from '../../model/events.js';
import type { SandboxSession } from '../../sandbox/session.js';
import type { Caller } from '../../system/caller.js';
import { SandboxError } from '../../system/errors.js';
import { listOf } from '../../system/lists.js';
import { rebase } from '../../system/paths.js';
import { withProjectLock } from '../../system/project-writes.js';
import { forEachEntry, type Bytes } from '../../system/tar.js';
import { CopyFolder } from '../../workspace/copy-folder.js';
import { projectReader } from '../project-reader.js';
import { findWords } from './find.js';
import type { TypesFolders } from './host-folders.js';

/** All of it is held in memory. The largest real installs have a fraction of this. */
const MAX_BYTES = 1024 ** 3;
const MAX_ENTRIES = 500_000;

/** Enough for the tasks of a project that have views of their own to take turns at no cost. */
const MAX_STAMPS = 8;

export interface TypesRequest {
  readonly caller: Caller;
  readonly emit: Emit;
  readonly environment: Environment;
  readonly session: Pick<SandboxSession, 'container' | 'shell'>;
  /** The state of the sandbox's install. With none, the files are written even if their record says that they are there. */
  readonly stamp?: string;
}

/** Resolves with the number of packages that have types, or undefined if the host has been given an install meanwhile. */
export async function writeTypes(folders: TypesFolders, request: TypesRequest): Promise<number | undefined> {
  const { caller, emit, environment, stamp } = request;
  const found = await fetchFiles(folders, request);
  const selected = await folders.types.select(found, folders.installation, projectReader(environment, caller));
  const content = digestOfFiles(selected);
  return withProjectLock(environment.top, () => {
    if (folders.obstacle() !== undefined) return undefined;
    const record = folders.record();
    const stamps = record?.content === content ? record.stamps : [];
    if (record?.content !== content || stamp === undefined) {
      const skipped = folders.replace(selected).map((path) => relative(environment.root, path));
      const unwritten = { message: `some types are left out, as no file can have their names: ${listOf(skipped)}` };
      for (const diagnostic of [...selected.warnings, ...(skipped.length > 0 ? [unwritten] : [])])
        emit({ type: 'warning', diagnostic });
    }
    folders.keepRecord(content, [...stamps, ...(stamp === undefined ? [] : [stamp])].slice(-MAX_STAMPS));
    return selected.packages;
  });
}

async function fetchFiles(folders: TypesFolders, { environment, session }: TypesRequest): Promise<InstalledFiles> {
  const { container, shell } = session;
  const scratch = `/tmp/.runner-types-${randomBytes(8).toString('hex')}`;
  const copy = new CopyFolder({
    container,
    shell,
    folders: [environment.topdir, scratch, join(scratch, 'out')],
    action: 'read the types in the sandbox',
  });
  const starts = folders.installation.folders.map((folder) => `./${relative(environment.top, folder)}`);
  const words = [...starts, ...findWords(folders.types, `*/${basename(folders.first)}`), '-print0'];
  let found: InstalledFiles = { files: new Map(), links: new Map() };
  try {
    await forEachEntry(
      await copy.getFound(words),
      async ({ name }, content) => {
        if (basename(name) === 'found.tar') found = await readArchive(content, environment);
      },
      ['found.tar'],
    );
    return found;
  } finally {
    await shell.call('', 'rm', '-rf', scratch);
  }
}

async function readArchive(archive: Bytes, { top, topdir }: Environment): Promise<InstalledFiles> {
  const [files, links] = [new Map<string, Buffer>(), new Map<string, string>()];
  let [bytes, entries] = [0, 0];
  await forEachEntry(archive, async ({ name, type, size, linkname }, content) => {
    if ((bytes += size) > MAX_BYTES || ++entries > MAX_ENTRIES)
      throw new SandboxError(
        `the install has too many types: over ${MAX_BYTES / 1024 ** 3} GiB, or ${MAX_ENTRIES} files`,
      );
    const path = join(top, name);
    if (type === 'symlink') links.set(path, resolve(dirname(path), rebase(linkname || '.', topdir, top)));
    if (type !== 'file') return;
    const chunks: Buffer[] = [];
    for await (const chunk of content) chunks.push(chunk);
    files.set(path, Buffer.concat(chunks));
  });
  return { files, links };
}

/** The order in which `find` lists a folder differs from one view to the next. */
function digestOfFiles({ files, links }: InstalledFiles): string {
  const hash = createHash('sha256');
  for (const entries of [files, links])
    for (const path of [...entries.keys()].sort()) {
      const content = entries.get(path) ?? '';
      hash.update(`${path}\0${content.length}\0`).update(content);
    }
  return hash.digest('hex');
}
