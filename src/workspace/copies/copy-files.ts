import { dirname } from 'node:path';
import type { Emit } from '../../model/events.js';
import type { HideRules } from '../../model/hide.js';
import type { PathTest } from '../../model/path-patterns.js';
import type { Listing, ScanOptions, WorkspaceFiles } from '../../model/workspace-files.js';
import type { Account } from '../../system/caller.js';
import { isSafePath } from '../../system/paths.js';
import { concurrencyLimit } from '../../system/promises.js';
import { withParents } from '../entries.js';
import type { Baseline } from '../store.js';
import { packEntries, storedEntries } from '../stored-entries.js';
import { unpackChanges } from '../unpack.js';
import { warnOfName } from './collect.js';
import { INBOX_FOLDER, type CopyContainer } from './copy-container.js';

export interface CopyParts {
  readonly copyContainer: CopyContainer;
  /** What was sent to the copy. */
  readonly baseline: Baseline;
  readonly owner: Account;
  /** The time of every file in an isolated copy. */
  readonly time?: Date;
  readonly emit: Emit;
  readonly hidden: HideRules;
}

/** A copy on the engine as it is now. Only files that a task has touched are fetched to be hashed. */
export class CopyFiles implements WorkspaceFiles {
  /** Runs steps one at a time, as the copy container has a single folder each for what it sends and receives. */
  readonly #enqueue = concurrencyLimit(1);

  constructor(private readonly parts: CopyParts) {}

  scan(patterns: PathTest, { fileFor, withLinksOnTheWay }: ScanOptions = {}): Promise<Listing> {
    const { copyContainer, baseline, emit } = this.parts;
    // Only the links that the copy was made with are known to be links without being fetched.
    const isOnTheWay = (path: string): boolean =>
      withLinksOnTheWay === true && baseline.get(path)?.type === 'symlink' && patterns.mayBeBelow(path);
    const wanted = (path: string): boolean =>
      isSafePath(path) && !this.parts.hidden.hides(path) && (patterns.matches(path) || isOnTheWay(path));
    return this.#enqueue(async () => {
      const { gone, touched } = await copyContainer.listChanges();
      const listing = new Map([...baseline].filter(([path]) => wanted(path)));
      for (const path of [...gone, ...touched.keys()]) listing.delete(path);
      const fetched = [...touched.keys()].filter(wanted).concat(fileFor ? [...listing.keys()] : []);
      if (fetched.length === 0) return listing;

      const skipped = warnOfName(emit);
      for (const path of fetched) if (path.includes('\uFFFD') && !baseline.has(path)) skipped(path);
      const archive = await copyContainer.getPaths(fetched);
      for (const { path, after } of await unpackChanges(archive, {
        baseline: new Map(),
        fileFor,
        skipped,
        required: ['changed.tar'],
      }))
        if (after && wanted(path)) listing.set(path, after);
      return listing;
    });
  }

  /** Adds entries to the copy. With `unlisted`, what is added does not count as a change. */
  restore(missing: Listing, fileFor: (hash: string) => string, unlisted = false): Promise<void> {
    const { copyContainer, owner, time } = this.parts;
    return this.#enqueue(() =>
      copyContainer.add(packEntries(storedEntries(withParents(missing), fileFor, time), owner, INBOX_FOLDER), unlisted),
    );
  }

  /** The files that tasks have made or touched. */
  async touchedFiles(): Promise<string[]> {
    const { copyContainer, baseline } = this.parts;
    const touched = [...(await this.#enqueue(() => copyContainer.listChanges())).touched.keys()];
    const folders = new Set(touched.map((path) => dirname(path)));
    return touched.filter((path) => !folders.has(path) && baseline.get(path)?.type !== 'directory');
  }
}
