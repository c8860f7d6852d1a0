import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Container } from '../engine/engine.js';
import { SandboxError } from '../system/errors.js';
import { isSafePath, isWithin } from '../system/paths.js';
import { forEachEntry } from '../system/tar.js';
import { warnOfName } from '../workspace/copies/collect.js';
import { CopyFolder } from '../workspace/copy-folder.js';
import { packEntries, type StoredEntry } from '../workspace/stored-entries.js';
import { pathIn, readEntry } from '../workspace/unpack.js';
import type { Snapshot } from './snapshot.js';

/** By path, what tasks have put there, or null where they have deleted something. */
export type Changes = ReadonlyMap<string, StoredEntry | null>;

const GONE = 'gone';
/** The stamp of a folder that cannot be listed. */
const UNLISTED = 'unlisted folder';
/** The agent is not root, so a task can lock it out of a folder. Nothing but files, folders and links leaves a pod. */
const LEFT_OUT = [
  ...['-o', '-type', 'd', '!', '(', '-readable', '-executable', ')', '-printf', `${UNLISTED} %P\\0`],
  ...['-o', '!', '-type', 'f', '!', '-type', 'd', '!', '-type', 'l'],
];

/** What a pod's copy has been sent, and what has been fetched from it. Paths are relative to the top. */
export class PodCopy {
  readonly #copy: CopyFolder;
  /** For each path that has been fetched, its stamp then. */
  readonly #fetched = new Map<string, string>();

  /** `folder` is where the agent has the copy. */
  constructor(
    agent: Container,
    folder: string,
    private readonly snapshot: Snapshot,
  ) {
    this.#copy = new CopyFolder({
      container: agent,
      folders: [folder, `${folder}.notes`, `${folder}.out`],
      leftOut: LEFT_OUT,
      action: 'copy files to or from the pod',
      onWarning: (text) => this.#warnOfMissing(text),
    });
  }

  /** Fills the copy with the snapshot, and with what earlier Jobs have changed. gzip verifies each archive's checksum. */
  async fill(changes: Changes): Promise<void> {
    await this.#copy.unpack(await this.snapshot.compressedArchive(), '--gzip');
    await this.#copy.remove([...changes].flatMap(([path, stored]) => (stored ? [] : path)));
    await this.#send(new Map([...changes].flatMap(([path, stored]) => (stored ? [[path, stored]] : []))));
    await this.#copy.noteStart(this.snapshot.time);
  }

  addMissing(entries: ReadonlyMap<string, StoredEntry>): Promise<void> {
    return this.#send(entries, '--skip-old-files');
  }

  /** The changes to the wanted paths that have not been fetched before. Their bytes go to the snapshot's folder. */
  async fetch(isWanted: (path: string) => boolean): Promise<Changes> {
    const stamps = [...(await this.#stamps())];
    const due = stamps.filter(([path, stamp]) => this.#fetched.get(path) !== stamp && isWanted(path));
    for (const [folder] of stamps.filter(([, stamp]) => stamp === UNLISTED)) {
      if (due.some(([path, stamp]) => stamp === GONE && isWithin(folder, path)))
        throw new SandboxError(`cannot tell what has changed in ${folder}, as the task has made it unreadable`);
      this.#warnOfMissing(`${folder} cannot be read`);
    }
    const changes = new Map<string, StoredEntry | null>();
    const paths = new Set<string>();
    for (const [path, stamp] of due) {
      if (!isSafePath(path) || (stamp !== GONE && path.includes('\uFFFD')))
        warnOfName(this.snapshot.context.emit)(path);
      else if (stamp === GONE) changes.set(path, null);
      else paths.add(path);
    }
    if (paths.size > 0) {
      const folder = await this.snapshot.folder();
      const fileFor = (name: string): string => join(folder, name);
      await forEachEntry(this.#copy.streamPaths([...paths]), async (header, content) => {
        const path = pathIn(header);
        const entry = paths.has(path) ? await readEntry(header, content, fileFor) : undefined;
        if (entry)
          changes.set(path, {
            entry,
            time: header.mtime,
            file: entry.type === 'file' ? fileFor(entry.hash) : undefined,
          });
      });
    }
    for (const [path, stamp] of due) this.#fetched.set(path, stamp);
    return changes;
  }

  /** The paths at which tasks have made or touched something, other than the project's own folders. */
  async touched(): Promise<string[]> {
    const baseline = await this.snapshot.baseline();
    return [...(await this.#stamps())].flatMap(([path, stamp]) =>
      stamp === GONE || baseline?.get(path)?.type === 'directory' ? [] : path,
    );
  }

  /** For each path that is not as the copy began, a string that changes whenever the path does. */
  async #stamps(): Promise<Map<string, string>> {
    const { gone, touched } = await this.#copy.listChanges();
    return new Map([...[...this.#fetched.keys(), ...gone].map((path) => [path, GONE] as const), ...touched]);
  }

  async #send(entries: ReadonlyMap<string, StoredEntry>, ...options: readonly string[]): Promise<void> {
    if (entries.size === 0) return;
    const archive = pipeline(
      packEntries(entries, this.snapshot.environment.account),
      createGzip({ level: 1 }),
      () => undefined,
    );
    await this.#copy.unpack(archive, '--gzip', ...options);
  }

  #warnOfMissing(reason: string): void {
    const message = `some files in the pod are left out: ${reason}`;
    this.snapshot.context.emit({ type: 'warning', diagnostic: { message } });
  }
}
