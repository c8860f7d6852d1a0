import * as z from 'zod/mini';
import { allowedHosts, type Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import type { Allowance, Aspect } from '../settings/descriptor.js';
import { settingsFor, type KnownSetting } from '../settings/index.js';
import { withServices } from '../settings/service.js';
import { isWithin } from '../system/paths.js';
import { describeGrant, taskRequests } from './grants.js';

type AspectsOf<Setting> = Setting extends { widening: { aspects: infer Aspects } } ? keyof Aspects : never;
type AspectName = AspectsOf<KnownSetting> | 'grants' | 'channels';

/** An aspect that is asked about a whole environment. */
type TaskAspect = Omit<Aspect<never>, 'of'> & { readonly of: (environment: Environment) => Allowance | undefined };

const RULES = settingsFor('widenings').flatMap(({ field, widening }) =>
  typeof widening === 'string' ? [] : { field, ...widening },
);

/** What all the settings add to one list of a task's reach. */
function addedTo(list: 'channels' | 'protects' | 'hides', environment: Environment): string[] {
  return RULES.flatMap((rule) =>
    'adds' in rule && rule.adds === list ? rule.of(environment[rule.field], environment) : [],
  );
}

const grantsOf = (environment: Environment): string[] | undefined =>
  environment.owner === '' ? undefined : withServices(environment).flatMap(taskRequests).map(describeGrant);

const settingAspects = RULES.flatMap((rule) =>
  Object.entries('aspects' in rule ? rule.aspects : {}).map(([name, aspect]): [string, TaskAspect] => [
    name,
    { ...aspect, of: (environment) => aspect.of(environment[rule.field], environment) },
  ]),
);

/** All that a task may reach and write. */
const ASPECTS: Readonly<Record<AspectName, TaskAspect>> = {
  ...(Object.fromEntries(settingAspects) as Record<AspectsOf<KnownSetting>, TaskAspect>),
  // Grants are approved per project, but one task's grant is not thereby another's. Those of `shell` are shared by all.
  grants: {
    storedAs: 'list',
    of: (environment) => (environment.sandbox.value ? grantsOf(environment) : undefined),
    wider: (grants) => `also ${grants}`,
  },
  // Each channel is a way for a restricted task to pass something out. For any other task they add nothing.
  channels: {
    storedAs: 'list',
    of(environment) {
      const { network, workspace } = environment;
      const isRestricted =
        (allowedHosts(environment) && !network?.origin.typed) ||
        (workspaceOf(environment).guardsProject && !workspace?.origin.typed);
      if (isRestricted) return addedTo('channels', environment);
      return network?.origin.typed || workspace?.origin.typed ? undefined : true;
    },
    wider: (channels) => `also ${channels}`,
  },
};

const NAMES = Object.keys(ASPECTS) as AspectName[];

/** What a task is allowed. */
export type Reach = Readonly<Partial<Record<AspectName, Allowance>>> & {
  /** The paths in the project that a patch keeps read-only. */
  readonly protects?: readonly string[];
  /** The patterns of `hide`, in their order. */
  readonly hides?: readonly string[];
};

export function reachOf(environment: Environment): Reach {
  return {
    ...Object.fromEntries(NAMES.map((name) => [name, ASPECTS[name].of(environment)])),
    protects: addedTo('protects', environment),
    hides: addedTo('hides', environment),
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
    const [before, after, aspect] = [last[name], now[name], ASPECTS[name]];
    if (before === undefined || before === true || after === undefined) continue;
    const added =
      typeof before === 'number' || typeof after !== 'object'
        ? [after].filter((most) => Number(most) > Number(before))
        : after.filter((item) => !before.includes(item) && !asked.has(item) && !isImplied(item, before, aspect));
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
function isImplied(item: string, before: readonly string[], { covers }: TaskAspect): boolean {
  if (covers) return before.some((earlier) => covers(earlier, item));
  return before.includes(ANY_OUTPUTS) || before.includes(item.replace(/^read /, 'read and write '));
}

const list = z.optional(z.array(z.string()));

export const reachSchema: z.ZodMiniType<Reach> = z.object({
  ...Object.fromEntries(
    NAMES.map((name) => [name, ASPECTS[name].storedAs === 'number' ? z.optional(z.number()) : list]),
  ),
  protects: list,
  hides: list,
});
