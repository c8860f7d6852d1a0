import { createWriteStream, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Git, GitError } from '../../git/git.js';
import { refLabel, type ChangeSet, type RefChange, type RepositoryChange } from '../../model/changes.js';
import type { Caller } from '../../system/caller.js';
import { codeOf, messageOf, SandboxError } from '../../system/errors.js';
import { namesIn } from '../../system/files.js';
import { listOf } from '../../system/lists.js';
import { remembered } from '../../system/promises.js';
import { inScratchFolder } from '../../system/scratch.js';
import { forEachEntry, type Bytes } from '../../system/tar.js';
import type { ChangeStore } from '../store.js';
import { differences, gitFoldersOf, hiddenAmong, pathsChangedBy, workTreeOf } from './paths.js';
import { isBranch, isGitDir, isTag, isWork, objectFormatOf, parseRefFiles, range, type Refs } from './refs.js';

/** A loose object or a pack. No other name from a copy's git directory is written anywhere. */
const OBJECT_FILE = /^\.\/(.*)\/objects\/([\da-f]{2}\/[\da-f]{38,62}|pack\/pack-[\da-f]{40,64}\.pack)$/s;

/** How many of the new commits a review shows in full. */
const MAX_PATCHES = 200;

const SHOW_PATCHES = [
  'log',
  '--stdin',
  '--patch',
  '--cc',
  '--no-ext-diff',
  '--no-textconv',
  '--no-color',
  `--max-count=${MAX_PATCHES}`,
];

/** How git says that the machine has failed it, and not the repository. Another try may then succeed. */
const MACHINE_FAILURE = /No space left|out of disk|quota exceeded|File too large|Input\/output error|Out of memory/i;

/** The archives that a copy container sends of a copy's repositories. */
export interface CommitSource {
  getCommits(): Promise<Bytes | undefined>;
  getAllObjects(): Promise<Bytes>;
}

export interface CommitCollection {
  readonly caller: Caller;
  readonly store: ChangeStore;
  readonly set: ChangeSet;
}

export interface CollectedCommits {
  readonly repositories: RepositoryChange[];
  readonly warnings: string[];
  /** The commits that are in the copy and cannot be brought back, each with the reason. */
  readonly leftBehind: string[];
  /** The paths, from the set's root, that differ between the commits that the task began and ended on. */
  readonly paths: string[];
}

/**
 * Stores the commits that tasks have made in a copy. At first only the new objects are fetched, and the project lends
 * the others. If that is not enough, as when the project has moved or has been pruned meanwhile, all are fetched.
 */
export async function collectCommits(source: CommitSource, collection: CommitCollection): Promise<CollectedCommits> {
  const archive = await source.getCommits();
  if (!archive) return { repositories: [], warnings: [], leftBehind: [], paths: [] };
  const first = await readCommits(archive, collection, false);
  return first.leftBehind.length === 0 ? first : readCommits(await source.getAllObjects(), collection, true);
}

/**
 * Reads the copy container's notes on the repositories, before and now, and `objects.tar`. The objects go to a scratch
 * repository with none of the copy's settings or hooks, which packs those that are new.
 */
function readCommits(archive: Bytes, collection: CommitCollection, hasAllObjects: boolean): Promise<CollectedCommits> {
  return inScratchFolder(async (top) => {
    const texts = new Map<string, string>();
    const objectFolders = new Map<string, string>();
    const folderOf = (gitDir: string): string =>
      remembered(objectFolders, gitDir, () => join(top, String(objectFolders.size)));
    const readMember = async ({ name }: { name: string }, content: Bytes): Promise<void> => {
      if (/\/(refs|dirs)\./.test(name)) texts.set(basename(name), (await buffer(content)).toString());
      else if (name.endsWith('/objects.tar')) await unpackObjects(content, folderOf);
    };
    await forEachEntry(archive, readMember, [
      'dirs.before',
      'refs.before',
      'dirs.now',
      'refs.now',
      'objects.tar',
    ]).catch((error: unknown) => {
      throw /^E(NOSPC|DQUOT|FBIG)$/.test(codeOf(error) ?? '') ? scratchError(error) : error;
    });
    const refsAt = (when: string): Map<string, Refs> =>
      parseRefFiles(texts.get(`dirs.${when}`) ?? '', texts.get(`refs.${when}`) ?? '');
    const earlier = refsAt('before');
    const collected: CollectedCommits = { repositories: [], warnings: [], leftBehind: [], paths: [] };
    for (const [gitDir, now] of refsAt('now')) {
      const repository = { gitDir, before: earlier.get(gitDir), now, folder: folderOf(gitDir), hasAllObjects };
      try {
        await collectRepository(repository, collection, collected);
      } catch (error) {
        if (!(error instanceof GitError) || MACHINE_FAILURE.test(error.message)) throw error;
        collected.leftBehind.push(`the commits made in ${gitDir} (${error.message.replaceAll('\n', ' ')})`);
      }
    }
    return collected;
  });
}

function scratchError(cause: unknown): SandboxError {
  return new SandboxError(`cannot read the task's commits into ${tmpdir()}: ${messageOf(cause)}`, {
    hint: 'Make room there, or set TMPDIR to another folder.',
  });
}

function unpackObjects(archive: Bytes, folderOf: (gitDir: string) => string): Promise<void> {
  return forEachEntry(archive, async ({ name, type }, content) => {
    const [, gitDir, file] = OBJECT_FILE.exec(name) ?? [];
    if (gitDir === undefined || file === undefined || type !== 'file') return;
    const path = join(folderOf(gitDir), 'objects', file);
    mkdirSync(dirname(path), { recursive: true });
    await pipeline(content, createWriteStream(path));
  });
}

/** One repository of a copy. `folder` has the objects that were sent of it. */
interface CopiedRepository {
  readonly gitDir: string;
  readonly before?: Refs;
  readonly now: Refs;
  readonly folder: string;
  readonly hasAllObjects: boolean;
}

async function collectRepository(
  repository: CopiedRepository,
  { caller, store, set }: CommitCollection,
  collected: CollectedCommits,
): Promise<void> {
  const { gitDir, before, now, folder } = repository;
  const deleted = [...(before?.ids.keys() ?? [])].filter(
    (name) => (isBranch(name) || isTag(name)) && !now.ids.has(name),
  );
  if (deleted.length > 0) {
    const labels = deleted.map((name) => refLabel({ gitDir }, name));
    collected.warnings.push(`deleted in the copy, but not in the project: ${listOf(labels)}`);
  }
  const moved = [...now.ids].filter(([name, id]) => isWork(name) && before?.ids.get(name) !== id);
  if (moved.length === 0) return;
  if (now.isReftable) throw new GitError('it keeps its refs as a reftable');
  const hostGitDir = gitFoldersOf(set.root, gitDir).common;
  const git = scratchRepository(caller, folder, moved[0]?.[1] ?? '', before && hostGitDir);
  const { shallow } = now;
  if (shallow.length > 0) writeFileSync(join(folder, 'shallow'), range(shallow, []));
  if (!before && isPlainClone(git, now)) return;
  if (!isGitDir(gitDir) || (!before && !gitDir.endsWith('.git')))
    throw new GitError('the project has no such repository');

  const earlierIds = [...(before?.ids.values() ?? [])];
  const known = existing(git, earlierIds);
  const refs = readableRefs(git, moved, known, repository, collected);
  if (refs.length === 0) return;
  const tips = refs.map(({ after }) => after);
  // The pack leaves out only what the project is sure to have. One that has gone may come back as a fresh clone.
  const fetched = [...(before?.ids ?? [])].flatMap(([name, id]) => (name.startsWith('refs/remotes/') ? id : []));
  const inProject = !repository.hasAllObjects
    ? known
    : existsSync(hostGitDir)
      ? existing(new Git(caller, set.root, hostGitDir), known)
      : existing(git, fetched);
  const keep = (args: readonly string[], base: readonly string[]): Promise<string> =>
    store.keep(set.id, (to) => git.run(args, { input: range(tips, base), to }));
  const [start, end] = [before, now].map((each) => existing(git, [each?.ids.get(each.head ?? 'HEAD') ?? ''])[0]);
  const change = {
    gitDir,
    head: now.head,
    start,
    end,
    shallow: before ? undefined : shallow,
    refs,
    pack: await keep(['pack-objects', '--revs', '--stdout', '--quiet'], inProject),
    log: await keep(SHOW_PATCHES, known),
  };
  collected.repositories.push(change);
  if (!before) return;
  const committed = end === undefined ? [] : [...differences(git, start, end).keys()];
  const workTree = workTreeOf(caller, set.root, gitDir);
  for (const path of committed) collected.paths.push(join(workTree, path));
  const hidden = hiddenAmong(set, workTree, () => [...committed, ...pathsChangedBy(git, range(tips, known))]);
  if (hidden.length > 0)
    collected.warnings.push(`the task's commits alter hidden files, and will not be applied: ${listOf(hidden)}`);
}

/** The moved refs whose commits can be read. The others are noted in `collected`. */
function readableRefs(
  git: Git,
  moved: readonly (readonly [name: string, id: string])[],
  known: readonly string[],
  { gitDir, before, hasAllObjects }: CopiedRepository,
  { warnings, leftBehind }: CollectedCommits,
): RefChange[] {
  const refs: RefChange[] = [];
  // Branches come first, so that a detached head or a stash counts only for what no branch has.
  for (const [name, after] of moved.toSorted(
    ([one], [other]) => Number(isBranch(other)) - Number(isBranch(one)) || (one < other ? -1 : 1),
  )) {
    const isNamed = isBranch(name) || isTag(name);
    const others = isNamed ? [] : refs.map((ref) => ref.after);
    const isValid = git.ask(['check-ref-format', `refs/runner/${name}`]) !== undefined;
    const count = isValid
      ? git.ask(['rev-list', '--count', '--stdin'], { input: range([after], [...known, ...others]) })
      : undefined;
    if (count === undefined) {
      const label = refLabel({ gitDir }, name);
      // A ref that leads to no object at all holds no work, even in the copy.
      if (hasAllObjects && git.ask(['cat-file', '-e', after]) === undefined)
        warnings.push(`${label} is not brought back: it leads to no commit`);
      else leftBehind.push(`${label} (it is damaged)`);
    } else if (count !== '0' || isNamed) {
      const subject = git.ask(['log', '-1', '--format=%s', after, '--']) ?? '';
      refs.push({ name, before: before?.ids.get(name), after, count: Number(count), subject });
    }
  }
  return refs;
}

/** Makes a bare repository around the received objects. `hostGitDir` lends the objects that the copy began with. */
function scratchRepository(caller: Caller, folder: string, sampleId: string, hostGitDir: string | undefined): Git {
  mkdirSync(folder, { recursive: true });
  // Git's errors are read, so they must not be translated.
  const git = new Git({ ...caller, variables: { ...caller.variables, LC_ALL: 'C' } }, folder, folder);
  git.run(['init', '--bare', '--quiet', '--template=', ...objectFormatOf(sampleId)]);
  if (hostGitDir)
    writeFileSync(join(folder, 'objects/info/alternates'), `${JSON.stringify(join(hostGitDir, 'objects'))}\n`);
  // The copy's own indexes are not taken on trust.
  for (const name of namesIn(join(folder, 'objects/pack'))) git.run(['index-pack', join('objects/pack', name)]);
  return git;
}

/** Whether a repository is a clone with no commits of the task's own, and so not worth bringing back. */
function isPlainClone(git: Git, { ids }: Refs): boolean {
  const idsOf = (isOwn: boolean): string[] => [...ids].flatMap(([name, id]) => (isWork(name) === isOwn ? id : []));
  return git.ask(['rev-list', '--count', '--stdin'], { input: range(idsOf(true), idsOf(false)) }) === '0';
}

function existing(git: Git, ids: readonly string[]): string[] {
  const found = git.run(['cat-file', '--batch-check'], { input: [...new Set(ids)].map((id) => `${id}\n`).join('') });
  return found.match(/^[\da-f]+(?= (commit|tag) )/gm) ?? [];
}
