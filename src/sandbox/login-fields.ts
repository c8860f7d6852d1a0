// Takes a login out of an agent's file, and puts one in. Whatever else the file holds never leaves it.
import type { LoginFiles } from '../model/login.js';

type Kept = NonNullable<ReturnType<LoginFiles['get']>>;
type Table = Record<string, unknown>;

const isTable = (value: unknown): value is Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isScalar = (value: unknown): boolean => value === null || typeof value !== 'object';
/** An object could hold anything, such as a command. */
const isPlain = (value: unknown): boolean => [value].flat().every(isScalar);

/** The login in a file's text, as the text of a file that has nothing else. Undefined if the file cannot be read. */
export function loginIn(text: string, kept: Kept): string | undefined {
  if (kept === true) return text;
  const table = parse(text);
  return table && textOf(partOf(table, kept, true));
}

/** A file's text with this login in place of its own. Empty if nothing is left. */
export function withLogin(text: string, login: string, kept: Kept): string {
  if (kept === true) return login;
  return textOf(merged(partOf(parse(text) ?? {}, kept, false), partOf(parse(login) ?? {}, kept, true)));
}

/** The fields that the patterns name, or else all the others. */
function partOf(table: Table, patterns: readonly string[], isLogin: boolean): Table {
  const entries = Object.entries(table).flatMap(([key, value]): [string, unknown][] => {
    const rests = patterns.flatMap((pattern) => {
      const [first, ...rest] = pattern.split('.');
      return first === key || (first === '*' && /^[a-z][\w-]*$/i.test(key)) ? rest.join('.') : [];
    });
    if (rests.length === 0 || !isTable(value))
      return (rests.includes('') && isPlain(value)) === isLogin ? [[key, value]] : [];
    const inner = partOf(value, rests, isLogin);
    return Object.keys(inner).length > 0 ? [[key, inner]] : [];
  });
  // A login is compared as text.
  return Object.fromEntries(isLogin ? entries.sort(([one], [other]) => (one < other ? -1 : 1)) : entries);
}

function merged(base: Table, added: Table): Table {
  const entries = Object.entries(added).map(([key, value]) => {
    const present = base[key];
    return [key, isTable(present) && isTable(value) ? merged(present, value) : value];
  });
  return { ...base, ...(Object.fromEntries(entries) as Table) };
}

function parse(text: string): Table | undefined {
  try {
    const value: unknown = JSON.parse(text || '{}');
    return isTable(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function textOf(table: Table): string {
  return Object.keys(table).length > 0 ? JSON.stringify(table) : '';
}
