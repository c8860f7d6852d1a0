// A widening is a limit that the files have loosened since it was recorded, and that a run would now go beyond. Only
// what the files say is recorded, never what flags made of it, so unchanged files cannot give one.
import { limitsOf, reachToRecord, widenings, worthAsking, type Reach, type Widening } from './reach.js';
import type { Subject } from './subjects.js';

export interface Widened {
  /** Each completes the sentence "let …". */
  readonly questions: readonly string[];
  /** The records that change if the run goes ahead, with the questions approved for good or not. */
  records(isApproved: boolean): Map<string, Reach>;
}

interface Finding extends Subject {
  /** All that the files have loosened. */
  readonly loosened: readonly Widening[];
  /** What of that the run would use. */
  readonly asked: readonly Widening[];
}

const isAmong = (others: readonly Widening[], { what }: Widening): boolean => others.some((each) => each.what === what);

/** A subject comes after those that it `buildsOn`. `askedGrants` are those that the user is asked about anyway. */
export function findWidenings(subjects: readonly Subject[], askedGrants: ReadonlySet<string>): Widened {
  const findings = subjects.map((subject): Finding => {
    const { last = {}, declared, running } = subject;
    const loosened = widenings(last, declared, new Set());
    const used = running ? widenings(last, running.reach, askedGrants) : [];
    return { ...subject, loosened, asked: used.filter((widening) => isAmong(loosened, widening)) };
  });
  const questions = findings.flatMap(({ running, asked }) =>
    worthAsking(asked).map((text) => `${JSON.stringify(running?.name)} ${text}`),
  );

  function records(isApproved: boolean): Map<string, Reach> {
    // A project of plain host tasks leaves no record.
    if (!findings.some(({ last, declared }) => last ?? Object.keys(limitsOf(declared)).length > 0)) return new Map();
    // What is allowed for one run, or was never shown, must not become the measure for the next.
    const withheld = isApproved ? unanswered(findings, askedGrants) : findings.map(({ loosened }) => loosened);
    return new Map(
      findings.map(({ key, last = {}, declared }, index) => [
        key,
        reachToRecord(last, declared, withheld[index] ?? []),
      ]),
    );
  }
  return { questions: [...new Set(questions)], records };
}

/**
 * For each finding, what a yes leaves unapproved. A yes to what a task has from `[defaults]` or a profile also holds for
 * those, and so for all else that has it from them.
 */
function unanswered(findings: readonly Finding[], askedGrants: ReadonlySet<string>): Widening[][] {
  const shown = findings.flatMap(({ buildsOn, asked }) =>
    worthAsking(asked).flatMap((text) => buildsOn.map((key) => `${key}\0${text}`)),
  );
  const [shownBelow, approved] = [new Set(shown), new Set<string>()];
  return findings.map(({ key, last = {}, declared, buildsOn, asked }) =>
    widenings(last, declared, askedGrants).filter((widening) => {
      const isApproved =
        isAmong(asked, widening) ||
        shownBelow.has(`${key}\0${widening.text}`) ||
        buildsOn.some((base) => approved.has(`${base}\0${widening.text}`));
      if (isApproved) approved.add(`${key}\0${widening.text}`);
      return !isApproved;
    }),
  );
}
