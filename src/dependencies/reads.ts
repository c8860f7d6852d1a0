// What install scripts have read of the project, so that they run again when that changes and not otherwise.
import { lstatSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as z from 'zod/mini';
import type { Entry } from '../model/changes.js';
import type { Listing } from '../model/workspace-files.js';
import type { Caller } from '../system/caller.js';
import { entriesIn, statsOf } from '../system/files.js';
import { entryAt } from '../workspace/entries.js';
import { NEVER_COPIED } from './project-files.js';
import { historyState } from './repository.js';

export const readsSchema = z.object({
  /** Each file that was read: its path, its contents' signature, and a stamp that spares reading it again. */
  files: z.array(z.tuple([z.string(), z.string(), z.string()])),
  /** Each folder in which something was looked for: its path, its names, and whether those were listed. */
  folders: z.array(z.tuple([z.string(), z.array(z.string()), z.boolean()])),
  /** The words of the scripts. No access time tells that a file was looked for in vain, so these stand for that. */
  words: z.string(),
  history: z.optional(z.string()),
  /** Whether the scripts may have used the project's version. */
  usesVersion: z.boolean(),
});
export type Reads = z.infer<typeof readsSchema>;

const LISTS = /[*?]|\b(ls|find|glob|readdir|opendir|scandir|listdir)/i;
/** How many of the files that were read are searched for words, and how large those may be. */
const MAX_SEARCHED = { files: 50, bytes: 64 * 1024 };
/** A file that was changed this shortly before it was copied may change again with no sign in its times. */
const SETTLED_MS = 2_000;

/** The project as it was just before it was copied for the scripts. */
export interface Before {
  readonly time: number;
  /** The names in each folder. */
  readonly names: ReadonlyMap<string, string[]>;
  readonly history: string;
}

export function noteBefore(caller: Caller, top: string, paths: ReadonlySet<string>): Before {
  const folders = new Set(['.', ...[...paths].map((path) => dirname(path))]);
  const names = new Map([...folders].map((folder) => [folder, namesOf(top, folder)]));
  return { time: Date.now(), names, history: historyState(caller, top) };
}

/** What access times say has not been read. */
export interface Unread {
  readonly paths: ReadonlySet<string>;
  /** Btrfs and XFS copy a file without reading it. */
  readonly notesCopies: boolean;
}

export interface Observed {
  readonly top: string;
  readonly before: Before;
  readonly sent: Listing;
  /** Undefined if the container's file system does not note reads. */
  readonly unread: Unread | undefined;
  readonly readHistory: boolean;
  /** The scripts' commands, and the folders in which they ran. */
  readonly text: string;
  readonly directories: readonly string[];
  /** What the manager reads or lists by itself, and a key covers. */
  readonly covered: ReadonlySet<string>;
  /** The folders that a manager lists before it runs any script. */
  readonly listedByManager: ReadonlySet<string>;
  /** The files whose words may be stored, which an ignored one's may not. */
  readonly tracked: ReadonlySet<string>;
}

export function readsOf(observed: Observed): Reads {
  const { top, before, sent, unread, text, covered, listedByManager, tracked } = observed;
  const candidates = [...sent].filter(([path]) => !covered.has(path));
  function isRead(path: string, words: ReadonlySet<string>): boolean {
    const isNamed = (): boolean => path.split('/').some((name) => words.has(name));
    if (!unread) return isNamed();
    if (!unread.paths.has(path)) return true;
    return !unread.notesCopies && (words.has(basename(path)) || (!unread.paths.has(dirname(path)) && isNamed()));
  }
  const textOf = (words: ReadonlySet<string>): string =>
    candidates
      .filter(([path, { type }]) => type === 'file' && tracked.has(path) && isRead(path, words))
      .filter(
        ([path]) =>
          !basename(path).startsWith('.env') && (statsOf(join(top, path))?.size ?? Infinity) <= MAX_SEARCHED.bytes,
      )
      .slice(0, MAX_SEARCHED.files)
      .map(([path]) => readFileSync(join(top, path), 'utf8'))
      .join('\n');
  const allText = `${text}\n${textOf(wordsIn(text))}`;
  const words = wordsIn(allText);

  const read = candidates.filter(([path]) => isRead(path, words));
  const files = read.filter(([, { type }]) => type !== 'directory');
  const folders = read.flatMap(([path, { type }]) => (type === 'directory' ? path : []));
  // Whether a script has listed one of the manager's folders too can only be told from signs that it lists any.
  const hasListed =
    LISTS.test(allText) ||
    folders.some((path) => !listedByManager.has(path)) ||
    files.some(([path]) => !words.has(basename(path)));
  const listed = new Set(hasListed ? folders : []);
  const searched = new Set([...observed.directories, ...files.map(([path]) => dirname(path))]);
  return {
    files: files.map(([path, entry]) => [path, contentOf(entry), stampOf(top, path, before.time - SETTLED_MS)]),
    folders: [...before.names]
      .filter(([path]) => listed.has(path) || searched.has(path) || words.has(basename(path)))
      .map(([path, names]) => [path, names, listed.has(path)]),
    words: [...words].join(' '),
    history: (unread ? observed.readHistory : words.has('git')) ? before.history : undefined,
    usesVersion: /version/i.test(allText),
  };
}

/** The first path that is no longer as the scripts found it. What `isLeftOut` accepts, they would not find. */
export async function firstChange(
  caller: Caller,
  top: string,
  { files, folders, words, history }: Reads,
  isLeftOut: (path: string) => boolean,
): Promise<string | undefined> {
  for (const [path, content, stamp] of files)
    if ((stamp === '' || stamp !== stampOf(top, path)) && contentOf(await entryAt(top, path)) !== content) return path;
  const mentioned = new Set(words.split(' '));
  // Libraries load a .env with no word of it in a script.
  const isLookedFor = (name: string): boolean => mentioned.has(name) || (words !== '' && name.startsWith('.env'));
  for (const [folder, names, isListed] of folders) {
    const [before, now] = [new Set(names), new Set(namesOf(top, folder))];
    const changed = [...before, ...now].filter((name) => before.has(name) !== now.has(name));
    const name = changed.find((each) => (isListed || isLookedFor(each)) && !isLeftOut(join(folder, each)));
    if (name !== undefined) return join(folder, name);
  }
  return history === undefined || history === historyState(caller, top) ? undefined : '.git';
}

const wordsIn = (text: string): Set<string> => new Set(text.match(/[\p{L}\p{N}_.@+-]{1,100}/gu));

function namesOf(top: string, folder: string): string[] {
  return entriesIn(join(top, folder)).flatMap(({ name }) => (NEVER_COPIED.includes(name) ? [] : name));
}

/** A copy has no trace of the umask, so of a file's mode only whether it can be run counts. */
function contentOf(entry: Entry | undefined): string {
  if (entry?.type === 'file') return `${entry.hash} ${entry.mode & 0o100}`;
  return entry?.type === 'symlink' ? entry.target : '';
}

/** Empty for a file that has changed since `settledBy`. */
function stampOf(top: string, path: string, settledBy = Infinity): string {
  const found =
    statsOf(dirname(join(top, path)))?.isDirectory() && lstatSync(join(top, path), { throwIfNoEntry: false });
  return found && found.ctimeMs < settledBy ? `${found.ino} ${found.size} ${found.ctimeMs}` : '';
}
