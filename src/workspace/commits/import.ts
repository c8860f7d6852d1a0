import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { Git, GitError } from '../../git/git.js';
import { refLabel, type ChangeSet, type RefChange, type RepositoryChange } from '../../model/changes.js';
import type { Caller } from '../../system/caller.js';
import { namesIn, readIfPresent } from '../../system/files.js';
import { listOf } from '../../system/lists.js';
import { writeWhole } from '../../system/project-writes.js';
import { quoteAll } from '../../system/shell-quoting.js';
import { fileAbove } from '../entries.js';
import type { ChangeStore } from '../store.js';
import { differences, gitFoldersOf, hiddenAmong, pathsChangedBy, statusOf, workTreeOf } from './paths.js';
import { isAncestor, isBranch, isGitDir, isTag, objectFormatOf, range } from './refs.js';
import { UnmergedCommit } from './unmerged.js';

const FAST_FORWARD = ['merge', '--ff-only', '--no-overwrite-ignore', '--no-autostash', '--no-verify-signatures'];

/** Brings one repository's commits from a change set into the project. Each step can be repeated. */
export class CommitImport {
  /** What has become of each ref, in words. */
  readonly outcomes: string[] = [];
  readonly #gitDir: string;
  /** The git directory that the repository's worktrees share. */
  readonly #common: string;
  /** The folder that the repository has its files in, relative to the set's root. */
  readonly #workTree: string;
  #git?: Git;
  /** The paths at which the index has a version that is neither committed nor in the checkout. */
  #onlyStaged = new Set<string>();

  constructor(
    private readonly caller: Caller,
    private readonly set: ChangeSet,
    readonly change: RepositoryChange,
    private readonly store: ChangeStore,
  ) {
    ({ own: this.#gitDir, common: this.#common } = gitFoldersOf(set.root, change.gitDir));
    this.#workTree = workTreeOf(caller, set.root, change.gitDir);
  }

  /** False for a repository that the task has made. */
  get exists(): boolean {
    return existsSync(join(this.#gitDir, 'HEAD'));
  }

  /** Adds the objects, each checked and named by its contents. No ref moves. */
  receive(): void {
    const { caller, set, change } = this;
    const folder = dirname(change.gitDir);
    const isLinked = this.#gitDir !== join(set.root, change.gitDir);
    if (!isGitDir(change.gitDir) || (!isLinked && fileAbove(set.root, join(change.gitDir, 'HEAD')) !== undefined))
      throw new GitError(`${change.gitDir} is not a folder of the project's`);
    const git = new Git(caller, join(set.root, this.#workTree), this.#gitDir);
    if (!this.exists) {
      mkdirSync(join(set.root, folder), { recursive: true });
      new Git(caller, join(set.root, folder), '.git').run([
        'init',
        '--quiet',
        ...objectFormatOf(change.refs[0]?.after ?? ''),
      ]);
      if (change.head !== undefined && isBranch(change.head)) git.run(['symbolic-ref', 'HEAD', change.head]);
      if (change.shallow?.length) writeWhole(join(this.#gitDir, 'shallow'), range(change.shallow, []));
    }
    this.#git = git.disableDrivers();
    const from = openSync(this.store.file(set.id, change.pack), 'r');
    try {
      git.run(['index-pack', '--stdin', '--strict'], { from });
    } finally {
      closeSync(from);
    }
    const input = range(
      change.refs.map(({ after }) => after),
      [],
    );
    git.run(['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'], { input });
    this.#onlyStaged = new Set([...statusOf(git)].flatMap(([path, state]) => (/^[AM][MD]/.test(state) ? path : [])));
  }

  /** The hidden files that the new commits alter, or that would change as the checkout comes to them. */
  alteredHiddenFiles(): string[] {
    const git = this.#requireGit();
    const { refs } = this.change;
    return hiddenAmong(this.set, this.#workTree, () => {
      const tips = range(
        refs.map(({ after }) => after),
        [],
      );
      const final = this.#finalRef();
      const onCheckout = refs.find((ref) => ref.name === this.#currentBranch() && this.#moveOf(ref) === 'forward');
      return [
        ...pathsChangedBy(git, tips, ['--not', '--exclude=refs/*/runner[/-]*', '--all']),
        ...(onCheckout?.before ? differences(git, 'HEAD', onCheckout.after).keys() : []),
        ...(final && !isAncestor(git, final.after, 'HEAD')
          ? this.#commitOf(final).paths.map((path) => relative(this.#workTree, path))
          : []),
      ];
    });
  }

  /** Moves each branch and tag that can be moved without loss, and returns the others. */
  advance(onlyUnmoved: boolean): RefChange[] {
    return this.change.refs.filter((ref) => !this.#advance(ref, onlyUnmoved));
  }

  /** The commit that the task ended on, unless the checkout will simply advance to it. */
  unmerged(): UnmergedCommit | undefined {
    const ref = this.#finalRef();
    if (!ref || (ref.name === this.#currentBranch() && this.#moveOf(ref) === 'forward')) return undefined;
    return this.#commitOf(ref);
  }

  /** Once the refs are in place: the shell commands that bring the task's last commit into the checkout. */
  async commandsToMerge(areFilesWritten: boolean): Promise<string[]> {
    const [git, ref] = [this.#requireGit(), this.#finalRef()];
    if (!ref || isAncestor(git, ref.after, 'HEAD')) return [];
    const idOf = (name: string): string | undefined => git.ask(['rev-parse', '--quiet', '--verify', name]);
    const [now, aside] = [isBranch(ref.name) ? idOf(ref.name) : undefined, this.#asideName(ref.name)];
    const isAside = idOf(aside) === ref.after;
    if (!isAside && now !== ref.after) return [];
    // Merged with what it replaces, rewritten history would conflict.
    const isRewritten =
      ref.name === this.#currentBranch() && now !== undefined && now === ref.before && !isAncestor(git, now, ref.after);
    const how = !isAside && !this.#isBusy(ref.name) ? 'switch' : isRewritten ? 'reset' : 'merge';
    const { commands, stashed } = await this.#commitOf(ref).steps(how, isAside ? aside : ref.name, areFilesWritten);
    if (stashed.length > 0)
      this.outcomes.push(
        `your own changes to ${listOf(stashed)} have to go to the stash; \`git stash pop\` brings them back`,
      );
    const folder = relative(this.caller.directory, git.root);
    return commands.map((args) => quoteAll(['git', ...(folder === '' ? [] : ['-C', folder]), ...args]));
  }

  /** Gives each ref a branch of its own, or for a tag a tag, under `runner/`. */
  setAside(refs: readonly RefChange[]): void {
    for (const { name, after } of refs) {
      const aside = this.#asideName(name);
      this.#requireGit().run(['update-ref', '-m', 'runner: made in a sandbox', aside, after]);
      this.outcomes.push(`${this.#label(name)} is kept as ${this.#label(aside)}`);
    }
  }

  #commitOf({ before, after, count }: RefChange): UnmergedCommit {
    // Sets of version 2 record no start.
    const start = this.change.start ?? before ?? `${after}~${count}`;
    return new UnmergedCommit({ git: this.#requireGit(), store: this.store, set: this.set, start, tip: after });
  }

  /** The branch or detached head that the task ended on, unless it is still at the commit that it began on. */
  #finalRef(): RefChange | undefined {
    const { head: name = 'HEAD', refs, start, end } = this.change;
    const isElsewhere = isBranch(name) && end !== undefined && end !== start;
    return (
      refs.find((ref) => ref.name === name) ??
      (isElsewhere ? { name, before: end, after: end, count: 0, subject: '' } : undefined)
    );
  }

  #currentBranch(): string | undefined {
    return this.#requireGit().ask(['symbolic-ref', '--quiet', 'HEAD']);
  }

  /** Whether the project's ref has a change already, can take it without loss, or cannot. */
  #moveOf({ name, before, after }: RefChange): 'done' | 'forward' | 'blocked' {
    const git = this.#requireGit();
    if (!isBranch(name) && !isTag(name)) return 'blocked';
    const now = git.ask(['rev-parse', '--quiet', '--verify', name]);
    // A branch that the task has only set back counts as a change that cannot be made.
    if (now === after || (now !== undefined && now !== before && isBranch(name) && isAncestor(git, after, now)))
      return 'done';
    const isForward = now === undefined ? before === undefined : isBranch(name) && isAncestor(git, now, after);
    return isForward && !this.#isBusy(name) ? 'forward' : 'blocked';
  }

  /** With `onlyUnmoved`, a branch that has moved on the host is left alone. */
  #advance(ref: RefChange, onlyUnmoved: boolean): boolean {
    const { name, before, after } = ref;
    const git = this.#requireGit();
    const now = git.ask(['rev-parse', '--quiet', '--verify', name]);
    const move = this.#moveOf(ref);
    if (move === 'blocked' || (move === 'forward' && onlyUnmoved && now !== before)) return false;
    if (move === 'forward') {
      const isCurrent = this.#currentBranch() === name;
      const update = ['update-ref', '--no-deref', '-m', 'runner: made in a sandbox', name, after, now ?? ''];
      // If the task went on to another commit, the set has that one's files, and git has to write this one's.
      const isLeftToGit = isCurrent && !onlyUnmoved && this.unmerged() !== undefined;
      // Otherwise the set writes the files. The index is updated before the ref, so that a retry still updates it.
      if (isCurrent && !isLeftToGit) this.#stage(now, after);
      if (git.ask(isLeftToGit ? [...FAST_FORWARD, after] : update) === undefined) return false;
      this.outcomes.push(`${this.#label(name)} is now at ${after.slice(0, 7)}`);
    }
    git.ask(['update-ref', '-d', this.#asideName(name), after]);
    return true;
  }

  /** Whether another worktree has the branch checked out, or a rebase may be at work on it. */
  #isBusy(name: string): boolean {
    const common = this.#common;
    const linked = namesIn(join(common, 'worktrees')).map((entry) => join(common, 'worktrees', entry));
    // A bare repository's HEAD names a branch that nobody has checked out.
    const hasOtherMain =
      common !== this.#gitDir && new Git(this.caller, common, common).ask(['config', '--bool', 'core.bare']) !== 'true';
    const others = [...linked, ...(hasOtherMain ? [common] : [])].filter((folder) => folder !== this.#gitDir);
    const files = [
      ...others.map((folder) => join(folder, 'HEAD')),
      ...[this.#gitDir, ...others].flatMap((folder) =>
        ['rebase-merge', 'rebase-apply'].map((state) => join(folder, state, 'head-name')),
      ),
    ];
    return files.some(
      (file) =>
        readIfPresent(file)
          .replace(/^ref: /, '')
          .trim() === name,
    );
  }

  /** Updates the index for only the paths that the commits change, so that what the user has staged stays staged. */
  #stage(from: string | undefined, to: string): void {
    const git = this.#requireGit();
    // The two lists are in the same order.
    const isKept = [...differences(git, from, to).keys()].map((path) => this.#onlyStaged.has(path));
    const entries = [...differences(git, from, to, 'quoted')]
      .filter((_, index) => !isKept[index])
      .map(([path, { mode, id }]) => `${mode} ${id}\t${path}\n`);
    git.run(['update-index', '--index-info'], { input: entries.join('') });
  }

  #asideName(name: string): string {
    const short = name === 'HEAD' ? 'detached' : name.replace(/^refs\/(heads\/|tags\/)?/, '');
    const folder = `refs/${isTag(name) ? 'tags' : 'heads'}/runner`;
    // Git cannot have both a branch and a folder of branches by one name.
    const isTaken = this.#requireGit().ask(['show-ref', '--verify', '--quiet', folder]) !== undefined;
    return `${folder}${isTaken ? '-' : '/'}${this.set.id}/${short}`;
  }

  #label(name: string): string {
    return refLabel(this.change, name);
  }

  #requireGit(): Git {
    if (!this.#git) throw new Error('the objects have not been received');
    return this.#git;
  }
}
