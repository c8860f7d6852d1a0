import { formatPatch, OMIT_HEADERS, structuredPatch } from 'diff';
import {
  kindOfChange,
  leftBehindAdvice,
  refLabel,
  touchedPaths,
  type ChangeSet,
  type Entry,
  type FileChange,
} from '../model/changes.js';
import { indentedList, listOf } from '../system/lists.js';
import { plural, printable, table } from './text.js';

const LINES_SHOWN = 20;
const DIFF_TIMEOUT_MS = 5_000;

const quoted = (path: string): string => (/["\\\p{C}]/u.test(path) ? JSON.stringify(path) : path);

/** A set's files and commits, or of its files only `changes`. */
export function changeSummary(set: ChangeSet, isSensitive: (path: string) => boolean, changes = set.changes): string {
  // However many changes there are, those that decide what runs are shown, and come first.
  const sensitive = changes.filter(({ path }) => isSensitive(path));
  const shown = [...sensitive, ...changes.filter(({ path }) => !isSensitive(path)).slice(0, LINES_SHOWN)];
  const rows = shown.map((change) => [
    kindOfChange(change),
    quoted(change.path) + ((change.after ?? change.before)?.type === 'directory' ? '/' : ''),
    isSensitive(change.path) ? '(decides what runs outside the sandbox)' : '',
  ]);
  const refs = set.repositories.flatMap((repository) =>
    repository.refs.map(({ name, count, subject }) => [
      refLabel(repository, name),
      plural(count, 'new commit'),
      subject,
    ]),
  );
  const more = shown.length < changes.length ? `  and ${changes.length - shown.length} more\n` : '';
  const touched = touchedPaths(set).map(quoted);
  const times = touched.length > 0 ? [[`only the time has changed of ${listOf(touched)}`]] : [];
  return table(rows, '  ') + more + table(times, '  ') + table(refs, '  ');
}

/** Such as "3 changes, and commits on 1 branch". */
export function changeCount(set: ChangeSet): string {
  const refs = set.repositories.flatMap((repository) => repository.refs).length;
  const commits = `commits on ${refs} ${refs === 1 ? 'branch' : 'branches'}`;
  const touched = set.changes.length + refs === 0 ? set.times.length : 0;
  const files = touched > 0 ? plural(touched, 'touched file') : plural(set.changes.length, 'change');
  return refs === 0 ? files : set.changes.length === 0 ? commits : `${files}, and ${commits}`;
}

export function changeListText(sets: readonly ChangeSet[]): string {
  const state = { copied: 'still running', pending: '', applying: 'partly applied' };
  const rows = sets.map((set) => [
    set.id,
    set.created.replace(/T(.{8}).*/, ' $1 UTC'),
    set.sandbox === undefined || set.sandbox === set.task ? set.task : `${set.task} (${set.sandbox})`,
    changeCount(set),
    set.leftBehind ? `not brought back: ${listOf(set.leftBehind.names)}` : state[set.status],
  ]);
  const advice = sets.map((set) => (set.leftBehind ? printable(`${leftBehindAdvice(set)}\n`) : ''));
  return table([['ID', 'MADE', 'TASK', 'CHANGES'], ...rows]) + advice.join('');
}

export function strandedText(sets: readonly { readonly id: string; readonly project: string }[]): string {
  const rows = indentedList(sets.map(({ id, project }) => `${id}  ${project}`));
  const advice = 'If this project was one of them, give the id to `runner changes diff`, `apply` or `discard`.';
  return `changes wait for folders that no longer exist:${rows}\n${advice}`;
}

export function changeSetJson(set: ChangeSet): object {
  const { id, root, task, sandbox, created, status, changes, repositories } = set;
  const files = changes.map((change) => ({
    path: change.path,
    change: kindOfChange(change),
    type: (change.after ?? change.before)?.type,
  }));
  const commits = repositories.flatMap(({ gitDir, refs }) =>
    refs.map(({ name, before = null, after, count, subject }) => ({
      git_dir: gitDir,
      ref: name,
      before,
      after,
      count,
      subject,
    })),
  );
  return {
    id,
    root,
    task,
    sandbox,
    created,
    status: status === 'copied' ? 'running' : status,
    files,
    commits,
    touched: touchedPaths(set),
    left_behind: set.leftBehind?.names ?? [],
  };
}

/** One change, as git would show it. The bytes are undefined for a file that is too large to compare. */
export function diffText(
  { path, before, after }: FileChange,
  oldBytes: Buffer | undefined,
  newBytes: Buffer | undefined,
): string {
  const [oldMode, newMode] = [gitMode(before), gitMode(after)];
  if (oldMode === undefined && newMode === undefined) return '';
  const [oldName, newName] = [quoted(`a/${path}`), quoted(`b/${path}`)];
  const modes = !oldMode
    ? `new file mode ${newMode ?? ''}\n`
    : !newMode
      ? `deleted file mode ${oldMode}\n`
      : oldMode === newMode
        ? ''
        : `old mode ${oldMode}\nnew mode ${newMode}\n`;
  const heading = `diff --git ${oldName} ${newName}\n${modes}`;
  if (oldBytes && newBytes?.equals(oldBytes)) return heading;
  const [from, to] = [oldMode ? oldName : '/dev/null', newMode ? newName : '/dev/null'];
  const isText = (bytes: Buffer | undefined): bytes is Buffer => bytes !== undefined && !bytes.includes(0);
  const patch =
    isText(oldBytes) &&
    isText(newBytes) &&
    structuredPatch('', '', oldBytes.toString(), newBytes.toString(), '', '', { context: 3, timeout: DIFF_TIMEOUT_MS });
  return (
    heading +
    (patch ? `--- ${from}\n+++ ${to}\n${formatPatch(patch, OMIT_HEADERS)}` : `Binary files ${from} and ${to} differ\n`)
  );
}

function gitMode(entry: Entry | undefined): string | undefined {
  if (entry?.type === 'symlink') return '120000';
  return entry?.type === 'file' ? `100${entry.mode.toString(8).padStart(3, '0')}` : undefined;
}

/** What became of an applied set's commits, and what is left to do. */
export function appliedText(applied: {
  readonly landings: readonly string[];
  readonly commands: readonly string[];
  readonly rest: ChangeSet;
}): string {
  const { landings, commands, rest } = applied;
  const waiting = [...rest.changes, ...rest.restored].map(({ path }) => quoted(path));
  const lines = [
    ...landings,
    ...(waiting.length > 0 ? [`the task's uncommitted edits wait until its commits are in: ${listOf(waiting)}`] : []),
    ...(commands.length > 0 ? [`to bring the commits into your checkout:${indentedList(commands)}`] : []),
    ...(rest.leftBehind ? [`not brought back: ${listOf(rest.leftBehind.names)}\n${leftBehindAdvice(rest)}`] : []),
  ];
  return lines.map((line) => `runner: ${printable(line)}\n`).join('');
}
