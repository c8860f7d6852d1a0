import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { cacheFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { readIfPresent } from '../system/files.js';
import { keepRecord, readRecord } from '../system/records.js';
import { Git } from './git.js';
import type { ObjectStore } from './repository.js';

const FORMAT = 1;

const searchSchema = z.object({
  version: z.literal(FORMAT),
  /** The commits that have been searched, each with all its ancestors. */
  tips: z.array(z.string()),
  versions: z.array(z.object({ path: z.string(), id: z.string() })),
});

/** What a path has held at some time. */
export interface Version {
  readonly path: string;
  readonly id: string;
}

/** One change in the raw output of `diff-tree -z`. A merge has a mode and an id for each parent before its own. */
const CHANGE = /:+(?:\d{6} )*(\d{6}) (?:\w{40,} )*(\w{40,}) \w+\0([^\0]*)\0/g;

const STAGED = /(\d{6}) (\w+) \d\t([^\0]*)\0/g;

/** The mode of a regular file. A link or a submodule has no contents. */
const FILE_MODE = /^100/;

/** What can be read from one git directory. Each method throws a `GitError` if git cannot read it. */
export class History {
  readonly #git: Git;

  constructor(
    private readonly caller: Caller,
    private readonly store: ObjectStore,
  ) {
    this.#git = new Git(caller, store.common, store.gitDir);
  }

  /** The files in the index that match some pathspecs, or with none all of them. */
  staged(pathspecs: readonly string[] = []): Version[] {
    return versionsIn(this.#run(['ls-files', '--stage', '-z', '--', ...pathspecs]), STAGED);
  }

  /**
   * The files that match some pathspecs in any commit that a ref, a stash or a reflog leads to, or once did. Each commit
   * is searched once, as a long history takes seconds.
   */
  committed(pathspecs: readonly string[]): Version[] {
    const { common } = this.store;
    // Deepening a shallow clone gives old commits new ancestors.
    const key = digestOf([common, pathspecs, readIfPresent(join(common, 'shallow'))]);
    const file = join(cacheFolder(this.caller), 'history', `${key}.json`);
    const known = readRecord(file, searchSchema) ?? { tips: [], versions: [] };
    const searched = new Set<string>(known.tips);
    const tips = this.#run(['rev-list', '--no-walk=unsorted', '--all', '--reflog']).split('\n').filter(Boolean);
    if (tips.every((tip) => searched.has(tip))) return known.versions;

    const range = [...tips, ...known.tips.map((tip) => `^${tip}`)];
    const commits = this.#run(['rev-list', '--ignore-missing', '--stdin'], range);
    const changes = this.#run(
      [
        'diff-tree',
        '--stdin',
        '--no-commit-id',
        '--no-renames',
        '--root',
        '--raw',
        '-c',
        '-r',
        '-z',
        '--',
        ...pathspecs,
      ],
      [commits],
    );
    const all = [...known.versions, ...versionsIn(changes, CHANGE)];
    const versions = [...new Map(all.map((version) => [version.id + version.path, version])).values()];
    keepRecord(file, { version: FORMAT, tips, versions });
    return versions;
  }

  /** The id that a file with these contents has, or would have. */
  idOf(contents: Buffer): string {
    const isSha256 = /^\s*objectformat\s*=\s*sha256/im.test(readIfPresent(join(this.store.common, 'config')));
    return createHash(isSha256 ? 'sha256' : 'sha1')
      .update(`blob ${contents.length}\0`)
      .update(contents)
      .digest('hex');
  }

  /** The versions whose contents git still has, even if nothing leads to them any more. An empty one does not count. */
  readable(versions: readonly Version[]): Version[] {
    if (versions.length === 0) return [];
    const ids = versions.map(({ id }) => id);
    const answers = this.#run(['cat-file', '--batch-check=%(objectsize)', '--buffer'], ids).split('\n');
    return versions.filter((_, index) => Number(answers[index]) > 0);
  }

  #run(args: readonly string[], lines?: readonly string[]): string {
    // A submodule's settings may name a working tree that has gone, and none is read here.
    const options = ['--no-replace-objects', '--work-tree=.'];
    return this.#git.run([...options, ...args], { input: lines && `${lines.join('\n')}\n` });
  }
}

function versionsIn(listing: string, pattern: RegExp): Version[] {
  return [...listing.matchAll(pattern)].flatMap(([, mode = '', id = '', path = '']) =>
    FILE_MODE.test(mode) ? { path, id } : [],
  );
}
