import * as z from 'zod/mini';
import { allowedHosts, type Environment } from '../model/environment.js';
import { withServices } from '../model/service.js';
import type { Sourced } from '../model/source.js';
import { workspaceOf } from '../model/workspace.js';
import { isWithin } from '../system/paths.js';
import { describeGrant, taskRequests } from './grants.js';

/**
 * How much a task is allowed in one aspect. `true` is no limit, a list names what is allowed, and a number is a
 * maximum.
 */
type Allowance = true | number | readonly string[];

interface Aspect {
  /** The task's allowance. Undefined if a flag has decided, which says nothing about what the files allow. */
  of(environment: Environment): Allowance | undefined;
  /** What the task could do without the limit. Unset where another aspect says so. */
  readonly unlimited?: string;
  /** What the task could do with a wider allowance than before. */
  readonly wider?: (added: string) => string;
}

const unlessTyped = (setting: Sourced<unknown> | undefined, allowance: Allowance): Allowance | undefined =>
  setting?.origin.typed ? undefined : allowance;

const fromFiles = <T>(settings: readonly Sourced<T>[] = []): T[] =>
  settings.flatMap(({ value, origin }) => (origin.typed ? [] : [value]));

const isGuarded = (environment: Environment): boolean => workspaceOf(environment).guardsProject;

const grantsOf = (environment: Environment): string[] | undefined =>
  environment.owner === '' ? undefined : withServices(environment).flatMap(taskRequests).map(describeGrant);

/** All that a task may reach and write. A setting that limits a task has a line here. */
const ASPECTS = {
  place: {
    of: ({ sandbox }) => unlessTyped(sandbox, !sandbox.value || []),
    unlimited: 'run on the host, not in a sandbox',
  },
  hosts: {
    of: (environment) => unlessTyped(environment.network, allowedHosts(environment) ?? true),
    unlimited: 'reach the whole network',
    wider: (hosts) => `also reach ${hosts}`,
  },
  writes: {
    of: (environment) => unlessTyped(environment.workspace, !isGuarded(environment) || writableOutputs(environment)),
    unlimited: "change the project's files directly",
    wider: (patterns) => `also write ${patterns} in the project`,
  },
  sight: {
    of: ({ workspace }) => unlessTyped(workspace, workspaceOf({ workspace }).hasGit || []),
    unlimited: 'see .git, and the files that git ignores',
  },
  git: {
    of: ({ workspace }) => unlessTyped(workspace, workspaceOf({ workspace }).isLive || []),
    unlimited: "change the project's .git directly",
  },
  memory: {
    of: ({ memory }) => unlessTyped(memory, memory?.value || true),
    unlimited: 'use any amount of memory',
    wider: (bytes) => `use ${Math.round(Number(bytes) / 1024 ** 2)} MiB of memory`,
  },
  cpus: {
    of: ({ cpus }) => unlessTyped(cpus, cpus?.value || true),
    unlimited: 'use every CPU',
    wider: (count) => `use ${count} CPUs`,
  },
  // Grants are approved per project, but one task's grant is not thereby another's. Those of `shell` are shared by all.
  grants: {
    of: (environment) => (environment.sandbox.value ? grantsOf(environment) : undefined),
    wider: (grants) => `also ${grants}`,
  },
  // Each channel is a way for a restricted task to pass something out. For any other task they add nothing.
  channels: {
    of(environment) {
      const { network, workspace, ports, services, stateKey } = environment;
      const setup = withServices(environment).flatMap((each) => each.setup);
      const isRestricted =
        (allowedHosts(environment) && !network?.origin.typed) || (isGuarded(environment) && !workspace?.origin.typed);
      if (!isRestricted) return network?.origin.typed || workspace?.origin.typed ? undefined : true;
      return [
        ...fromFiles(ports).map(({ host }) => `take connections on port ${host}`),
        ...fromFiles(services).map(({ name }) => `use the service ${name}`),
        ...fromFiles(stateKey && [stateKey]).map((key) => `use the state ${JSON.stringify(key)}`),
        ...(allowedHosts(environment) ? fromFiles(setup) : []).map(
          (command) => `build its image with ${JSON.stringify(command)}, on the whole network`,
        ),
      ];
    },
    wider: (channels) => `also ${channels}`,
  },
} as const satisfies Record<string, Aspect>;

type AspectName = keyof typeof ASPECTS;

const NAMES = Object.keys(ASPECTS) as AspectName[];

/** What a task is allowed. */
export type Reach = Readonly<Partial<Record<AspectName, Allowance>>> & {
  /** The paths in the project that a patch keeps read-only. */
  readonly protects?: readonly string[];
  /** The patterns of `hide`, in their order. */
  readonly hides?: readonly string[];
};

/**
 * The output patterns that an isolated task may write to the project. A `!` pattern can be dropped or outranked, so
 * with one among them the patterns count as a whole.
 */
function writableOutputs({ workspace, outputs }: Environment): string[] {
  const patterns = workspaceOf({ workspace }).bringsBack === 'outputs' ? outputs.map(({ value }) => value) : [];
  return patterns.some((pattern) => pattern.startsWith('!')) ? [patterns.join(' ')] : patterns;
}

export function reachOf(environment: Environment): Reach {
  const { top, patches } = environment;
  const protects = patches.flatMap(({ value: { source, writable } }) =>
    !writable && isWithin(top, source) ? source : [],
  );
  return {
    ...Object.fromEntries(NAMES.map((name) => [name, ASPECTS[name].of(environment)])),
    protects,
    hides: environment.hide.map(({ value }) => value),
  };
}

/** The reach of what the files say of a task. One that they leave on the host has the grants that `--sandbox` would use. */
export function declaredReachOf(environment: Environment): Reach {
  return { ...reachOf(environment), grants: grantsOf(environment) };
}

/** What several tasks can reach between them. */
export function combineReaches(reaches: readonly Reach[]): Reach {
  function widest(name: AspectName): Allowance | undefined {
    // A task on the host has no grants to compare, and must not hide those of the others.
    const all = reaches.map((reach) => reach[name] ?? (name === 'grants' ? [] : undefined));
    if (all.includes(undefined) || reaches.every((reach) => reach[name] === undefined)) return undefined;
    if (all.includes(true)) return true;
    const numbers = all.filter((allowance) => typeof allowance === 'number');
    return numbers.length > 0
      ? numbers.reduce((one, other) => Math.max(one, other))
      : [...new Set(all.flat() as string[])].sort();
  }
  const [first, ...others] = reaches.map(({ protects = [] }) => protects);
  const protects = first?.filter((path) => others.every((paths) => paths.includes(path)));
  // What one task can see, the run as a whole can.
  const hides = [...new Set(reaches.flatMap((reach) => reach.hides ?? []))].filter(
    (pattern) => pattern.startsWith('!') || reaches.every((reach) => reach.hides?.includes(pattern)),
  );
  return { ...Object.fromEntries(NAMES.map((name) => [name, widest(name)])), protects, hides };
}

/** The parts of a reach that limit a task. */
export function limitsOf(reach: Reach): Reach {
  const isLimit = ([part, allowance]: [string, Allowance | undefined]): boolean =>
    part in ASPECTS ? allowance !== undefined && allowance !== true : (allowance as readonly string[]).length > 0;
  return Object.fromEntries(Object.entries(reach).filter(isLimit));
}

/** The reach to record after a run: `now`, but as it was in the parts whose widenings are `withheld`. */
export function reachToRecord(last: Reach, now: Reach, withheld: readonly Widening[]): Reach {
  return limitsOf({ ...now, ...Object.fromEntries(withheld.map(({ part }) => [part, last[part]])) });
}

/** One way in which a reach allows more than an earlier one. */
export interface Widening {
  readonly part: keyof Reach;
  /** The limit that is loosened: an aspect, a path or a pattern. */
  readonly what: string;
  /** Completes the sentence "let the task …". */
  readonly text: string;
}

/** The ways in which `now` allows more than `last`. `asked` are the grants that the user is asked about anyway. */
export function widenings(last: Reach, now: Reach, asked: ReadonlySet<string>): Widening[] {
  const found: Widening[] = [];
  for (const name of NAMES) {
    const [before, after, aspect] = [last[name], now[name], ASPECTS[name] as Aspect];
    if (before === undefined || before === true || after === undefined) continue;
    const added =
      typeof before === 'number' || typeof after !== 'object'
        ? [after].filter((most) => Number(most) > Number(before))
        : after.filter((item) => !before.includes(item) && !asked.has(item) && !isImplied(item, before));
    const text = after === true ? aspect.unlimited : added.length > 0 ? aspect.wider?.(added.join(', ')) : undefined;
    if (text) found.push({ part: name, what: name, text });
  }
  const isOpen = (path: string): boolean => !now.protects?.some((kept) => isWithin(kept, path));
  const opened = typeof now.writes === 'object' && now.writes.length === 0 ? [] : (last.protects ?? []).filter(isOpen);
  for (const text of opened.map((path) => `write ${JSON.stringify(path)}, which was read-only`))
    found.push({ part: 'protects', what: text, text });
  for (const text of unhidden(last.hides ?? [], now.hides ?? [])) found.push({ part: 'hides', what: text, text });
  return found;
}

/** The texts of some widenings, less those that another one takes in. */
export function worthAsking(found: readonly Widening[]): string[] {
  const has = (name: AspectName): boolean => found.some(({ part }) => part === name);
  return found
    .filter(({ part }) => (has('place') ? part === 'place' : part !== 'git' || !has('writes')))
    .map(({ text }) => text);
}

/** A pattern of `hide` can be dropped, or be outranked by an exception that is new or that now comes after it. */
function unhidden(before: readonly string[], after: readonly string[]): string[] {
  const exceptionsTo = (pattern: string, patterns: readonly string[]): string[] =>
    patterns.slice(patterns.lastIndexOf(pattern) + 1).filter((other) => other.startsWith('!'));
  const shown = before
    .filter((pattern) => !pattern.startsWith('!'))
    .flatMap((pattern) =>
      after.includes(pattern)
        ? exceptionsTo(pattern, after).flatMap((other) =>
            exceptionsTo(pattern, before).includes(other) ? [] : other.slice(1),
          )
        : pattern,
    );
  return [...new Set(shown)].map((pattern) => `see ${JSON.stringify(pattern)}, which was hidden`);
}

/** An entry of `writes` that allows every output pattern. No real pattern can be spelt this way. */
export const ANY_OUTPUTS = '/';

/** Whether an earlier allowance includes `item`, as the right to read and write a path includes reading it. */
function isImplied(item: string, before: readonly string[]): boolean {
  return before.includes(ANY_OUTPUTS) || before.includes(item.replace(/^read /, 'read and write '));
}

const list = z.optional(z.array(z.string()));

export const reachSchema: z.ZodMiniType<Reach> = z.object({
  ...Object.fromEntries(
    NAMES.map((name) => [name, name === 'memory' || name === 'cpus' ? z.optional(z.number()) : list]),
  ),
  protects: list,
  hides: list,
});
