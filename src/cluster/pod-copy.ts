import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGzip } from 'node:zlib';
import copyScript from '../../container/pod/copy.sh?raw';
import { outputOf } from '../engine/command-output.js';
import type { Container } from '../engine/engine.js';
import { SandboxError } from '../system/errors.js';
import { isSafePath, isWithin } from '../system/paths.js';
import { withoutComments } from '../system/shell-quoting.js';
import { forEachEntry } from '../system/tar.js';
import { warnOfName } from '../workspace/copies/collect.js';
import { packEntries, type StoredEntry } from '../workspace/stored-entries.js';
import { pathIn, readEntry, readPaths } from '../workspace/unpack.js';
import type { Snapshot } from './snapshot.js';

/** By path, what tasks have put there, or null where they have deleted something. */
export type Changes = ReadonlyMap<string, StoredEntry | null>;

const GONE = 'gone';
/** The stamp of a folder that cannot be listed. */
const UNLISTED = 'unlisted';

/** The copy of the project in one pod. Paths are relative to the top. */
export class PodCopy {
  /** For each path that has been fetched, its stamp then. */
  readonly #fetched = new Map<string, string>();

  constructor(
    private readonly helper: Pick<Container, 'exec'>,
    /** Where the helper has the copy. */
    private readonly folder: string,
    private readonly snapshot: Snapshot,
  ) {}

  /** Fills the copy with the snapshot, and with what earlier Jobs have changed. */
  async fill(changes: Changes): Promise<void> {
    const action = 'copy the project to the pod';
    await buffer(this.#step(action, ['unpack'], await this.snapshot.compressedArchive()));
    const deleted = [...changes].flatMap(([path, stored]) => (stored ? [] : path));
    if (deleted.length > 0) await buffer(this.#step(action, ['remove'], listOfPaths(deleted)));
    await this.#send('unpack', new Map([...changes].flatMap(([path, stored]) => (stored ? [[path, stored]] : []))));
    await buffer(this.#step(action, ['note_start', String(this.snapshot.time.getTime() / 1000)]));
  }

  addMissing(entries: ReadonlyMap<string, StoredEntry>): Promise<void> {
    return this.#send('add_missing', entries);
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
      const archive = this.#step('copy files from the pod', ['archive'], listOfPaths(paths));
      await forEachEntry(archive, async (header, content) => {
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
    const stamps = new Map([...this.#fetched.keys()].map((path) => [path, GONE]));
    for (const line of await readPaths(this.#step('look for changes in the pod', ['list_changes']))) {
      const [, isNew, stamp = '', path = ''] = /^(\t?)(\S+) (.*)$/s.exec(line) ?? [];
      if (isNew) stamps.set(path, stamp);
      else if (!stamps.has(path)) stamps.set(path, GONE);
    }
    return stamps;
  }

  async #send(step: string, entries: ReadonlyMap<string, StoredEntry>): Promise<void> {
    if (entries.size === 0) return;
    const archive = pipeline(
      packEntries(entries, this.snapshot.environment.account),
      createGzip({ level: 1 }),
      () => undefined,
    );
    await buffer(this.#step('copy files to the pod', [step], archive));
  }

  /** Runs a function of container/pod/copy.sh. */
  #step(action: string, words: readonly string[], input?: Readable): AsyncIterable<Buffer> {
    return outputOf(this.helper, {
      argv: ['/bin/sh', '-c', withoutComments(copyScript), 'sh', this.folder, ...words],
      action,
      input,
      onWarning: (text) => this.#warnOfMissing(text),
    });
  }

  #warnOfMissing(reason: string): void {
    const message = `some files in the pod are left out: ${reason}`;
    this.snapshot.context.emit({ type: 'warning', diagnostic: { message } });
  }
}

function listOfPaths(paths: Iterable<string>): Readable {
  return Readable.from([Buffer.from([...paths].map((path) => `${path}\0`).join(''))]);
}
