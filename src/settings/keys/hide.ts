import { isUsersOwn, type Origin, type Sourced } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { BY_ITEMS, valuesOf, type List } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { asParsed, eachOf, listOf, scalar } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    hide: { value: List<string> };
  }
}

const FORMS = 'a path or glob inside the project and outside .git, such as ".env*" or "secrets/"';

const isPattern = (text: string): boolean => !/^~|(^|\/)\.(\.|git)(\/|$)|^[./]*$/.test(text.replace(/^!/, ''));

export const hide = {
  key: 'hide',
  description: 'Patterns, as in a .gitignore, for paths of the project that the task can neither read nor change.',
  form: listOf(scalar((z) => z.nonEmptyText.check(z.refine(isPattern, FORMS)))),
  nearMiss: (value) => Array.isArray(value) && value.length > 0,
  flags: {
    hide: {
      takes: 'many',
      helpValue: 'PATTERN',
      summary: 'Keep these paths of the project from the task.',
      impliesSandbox: true,
      read: eachOf(patternOf),
    },
  },
  merge(written) {
    const all = written.flat();
    const isUndone = all.some(({ value, origin }) => value.startsWith('!') && !isUsersOwn(origin));
    if (!isUndone) return all;
    // An exception counts against the patterns before it, and none of a project's may show what the user hides.
    const [ofFiles, typed] = [all.filter(({ origin }) => !origin.typed), all.filter(({ origin }) => origin.typed)];
    return [...ofFiles, ...all.filter(({ origin }) => origin.isPersonal), ...typed];
  },
  explain: shown('container', 'hide'),
  overview: { under: 'Files', lines: (list) => (list.length > 0 ? [`cannot see ${valuesOf(list).join(', ')}`] : []) },
  grant: 'none',
  widening: { adds: 'hides', of: valuesOf },
  personal: () => true,
  onHost: ([first]) => first && { origin: first.origin },
  onCluster: 'holds',
  inInstall: 'inherited',
  inService: 'inherited',
  inFingerprint: BY_ITEMS,
  inIdentity: valuesOf,
  // The patterns are not sorted, since an exception counts only against those before it.
  forJoining: { show: (list) => [...new Set(valuesOf(list))].join(', ') || 'none' },
} satisfies Setting<'hide'>;

function patternOf(text: string, origin: Origin): Sourced<string> {
  if (/,/.test(text.replace(/\{.*\}/g, '')))
    throw new UsageError(`--hide takes one pattern, not "${text}"`, { hint: 'Repeat the flag for each.' });
  return asParsed({ forms: FORMS, parse: () => (isPattern(text) ? fromHere(text) : undefined) })(text, origin);
}

/** A `--hide` that starts with `./` is from the current directory, as a shell completes it. */
export function fromHere(pattern: string): string {
  return pattern.replace(/^(!?)\.\//, (_, negation: string) => `${negation}${process.cwd()}/`);
}
