import { isEmpty, leftBehindAdvice, type ChangeSet } from '../../model/changes.js';
import { discover } from '../../project/discover.js';
import { appliedText, changeCount, changeSummary } from '../../report/changes.js';
import { Reporter } from '../../report/reporter.js';
import { printable, visible } from '../../report/text.js';
import { copyContextOf } from '../../sandbox/helper.js';
import { currentCaller } from '../../system/caller.js';
import { ExitStatus, RunnerError, UsageError } from '../../system/errors.js';
import { ask, canAsk } from '../../system/prompt.js';
import { decidesWhatRuns } from '../../trust/control-files.js';
import { trackControlFiles } from '../../trust/sandbox-changes.js';
import type { Applied } from '../../workspace/apply.js';
import { CopyKeptError, Owner } from '../../workspace/copies/owner.js';
import { ChangeStore, type StoreListing } from '../../workspace/store.js';
import { diffOf } from './diff.js';
import { withEngine } from './engine.js';

export interface ReviewListing extends Omit<StoreListing, 'damaged'> {
  /** An error for each set that is not listed because it cannot be read or collected. */
  readonly failures: readonly RunnerError[];
}

/** The change sets of the project that the current directory is in. */
export class Review {
  readonly store: ChangeStore;
  readonly emit = new Reporter({}).emit;

  constructor(readonly root = discover(process.cwd()).root) {
    this.store = new ChangeStore(currentCaller(), root);
  }

  /** What a killed runner left on the engine is fetched now. Trouble with one set does not hide the others. */
  async list(): Promise<ReviewListing> {
    const { sets: stored, stranded, damaged } = this.store.list();
    const [sets, failures]: [ChangeSet[], RunnerError[]] = [[], [...damaged]];
    for (const each of stored) {
      try {
        const set = await this.#recovered(each);
        if (set) sets.push(set);
      } catch (error) {
        if (!(error instanceof CopyKeptError)) throw error;
        failures.push(error);
      }
    }
    return { sets, stranded, failures };
  }

  /** The newest of the sets that `wanted` names, once it is in the store. */
  async pending(wanted = ''): Promise<ChangeSet> {
    for (const candidate of this.#named(wanted)) {
      const set = await this.#recovered(candidate, wanted !== '');
      if (set?.status === 'copied') throw notEndedError(set);
      if (set && (wanted !== '' || !isEmpty(set))) return set;
    }
    throw this.#noSetError(wanted);
  }

  /** The newest of the sets that `wanted` names, wherever its work is. */
  newest(wanted = ''): ChangeSet {
    const set = this.#named(wanted).find(({ id }) => wanted !== '' || !this.store.isKnownLost(id));
    if (!set) throw this.#noSetError(wanted);
    return set;
  }

  async printDiff(set: ChangeSet, stream: NodeJS.WriteStream): Promise<void> {
    for await (const text of diffOf(this.store, set))
      await new Promise((written) => stream.write(stream.isTTY ? visible(text) : text, written));
  }

  /** Task files that the set changes still need approval to run on the host. */
  async apply(set: ChangeSet): Promise<Applied> {
    const caller = currentCaller();
    const endTracking = trackControlFiles(caller, set.root, this.root);
    return this.#asOwner(set, (owner) => owner.apply(caller)).finally(endTracking);
  }

  async discard(set: ChangeSet): Promise<void> {
    await this.#asOwner(set, (owner) => owner.discard());
  }

  async offer(set: ChangeSet, mayAsk: boolean): Promise<void> {
    const say = (text: string): void => void process.stderr.write(text);
    say(`runner: the project is untouched; its copy has ${changeCount(set)}:\n${changeSummary(set, decidesWhatRuns)}`);
    if (set.leftBehind) say(printable(`${leftBehindAdvice(set)}\n`));
    while (mayAsk && canAsk()) {
      const answer = await ask('[d]iff, [a]pply, discard or [l]ater?');
      if (!this.store.find(set.id)) return say(`runner: ${goneError(set).message}\n`);
      if (/^d(iff)?$/.test(answer)) await this.printDiff(set, process.stderr);
      else if (/^a(pply)?$/.test(answer)) return say(appliedText(await this.apply(set)));
      else if (answer === 'discard') return this.discard(set);
      else if (/^(l(ater)?)?$/.test(answer)) break;
    }
    say(`runner: they are kept as ${set.id}; go on with \`runner changes diff\`, \`apply\` or \`discard\`\n`);
  }

  /** The sets of the sandbox with that name, or the one set whose id starts so; or with no name, all. Newest first. */
  #named(wanted: string): readonly ChangeSet[] {
    const { sets, stranded, damaged } = this.store.list();
    // The damaged set may be the newest, and so the one that is meant.
    if (wanted === '' && damaged[0]) throw damaged[0];
    const named = sets.filter(({ sandbox }) => wanted === '' || sandbox === wanted);
    if (named.length > 0 || wanted === '') return named;
    const [id, other] = [...sets, ...stranded].flatMap(({ id }) => (id.startsWith(wanted) ? id : []));
    const set = id !== undefined && other === undefined ? this.store.find(id) : undefined;
    if (!set && damaged[0]) throw damaged[0];
    return set ? [set] : [];
  }

  /** A set as it is once no dead owner has left anything undone. Undefined if it has turned out empty or lost. */
  async #recovered(stored: ChangeSet, isAskedFor = false): Promise<ChangeSet | undefined> {
    const { store } = this;
    const { id, status, leftBehind } = stored;
    if (status !== 'copied' && !isEmpty(stored) && (leftBehind ?? !store.hasCopy(id))) return stored;
    const wasNamed = store.isKnownLost(id) && !isAskedFor;
    // A lost copy is looked for each time, in case it was only missing from the engine that was asked.
    const outcome = await this.#takeOver(id, (owner) => owner.recover()).catch((error: unknown) => {
      if (wasNamed) return undefined;
      throw error;
    });
    if (outcome !== 'lost') return outcome === 'in use' ? stored : outcome;
    if (isAskedFor) throw lostError(stored);
    if (!wasNamed) this.emit({ type: 'warning', diagnostic: lostError(stored) });
    return undefined;
  }

  async #asOwner<T>(set: ChangeSet, work: (owner: Owner) => Promise<T | 'in use'>): Promise<T> {
    const result = await this.#takeOver(set.id, work);
    if (result === 'in use') throw notEndedError(set);
    if (result === undefined) throw goneError(set);
    return result;
  }

  #takeOver<T>(id: string, work: (owner: Owner) => Promise<T>): Promise<T | 'in use' | undefined> {
    const text = `waiting for the runner that is at work on the changes ${id}`;
    return Owner.takeOver(this.store, id, work, {
      withEngine: (onEngine) => withEngine({}, (context) => onEngine(copyContextOf(context))),
      onWait: () => this.emit({ type: 'notice', text }),
    });
  }

  #noSetError(wanted: string): RunnerError {
    if (wanted !== '')
      return new UsageError(`\`${wanted}\` is not the id of one set of changes`, {
        hint: 'See `runner changes list`.',
      });
    const hint =
      this.store.list().stranded.length > 0 ? 'If the project has moved, see `runner changes list`.' : undefined;
    return new RunnerError(ExitStatus.failure, 'no changes are waiting in this project', { hint });
  }
}

function notEndedError({ id }: ChangeSet): RunnerError {
  return new RunnerError(ExitStatus.failure, `the run that makes the changes ${id} has not ended yet`);
}

function goneError({ id }: ChangeSet): RunnerError {
  return new RunnerError(ExitStatus.failure, `the changes ${id} have been applied or discarded meanwhile`);
}

function lostError({ id, task }: ChangeSet): RunnerError {
  return new RunnerError(
    ExitStatus.failure,
    `the changes ${id} of \`${task}\` are lost: their copy is not on the engine`,
    {
      hint: 'If that run used another engine, `runner changes list` finds them once that one is in use again.',
    },
  );
}
