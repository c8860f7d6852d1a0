// How a later definition of a service goes over an earlier one, in an override file and in `extends` alike.

import type { Reading } from './reading.js';
import { Value } from './value.js';

const REPLACED = /^(command|entrypoint|extends|healthcheck\.test|ulimits\.[^.]+)$/;
const ONE_OR_MORE = /^(env_file|label_file|tmpfs|dns|dns_opt|dns_search)$/;
const MAP_OR_LIST = /^(environment|labels|annotations|sysctls|extra_hosts|deploy\.labels)$/;
const MAP_OR_NAMES = /^(depends_on|networks|models)$/;

/** Lists are only joined here. Which of their items are the same is known once they are interpolated. */
export function merge(base: Value | undefined, over: Value, reading: Reading, path = ''): Value {
  if (!base || base.data === null || over.tag || REPLACED.test(path)) return over;
  if (over.data === null) return path.startsWith('environment.') ? over : base;
  const [earlier, later] = [longForm(base, path, reading), longForm(over, path, reading)];
  if (!earlier.isList && !earlier.isMap) return later;
  const size = earlier.isList ? earlier.items().length : earlier.map.size;
  reading.budget.spend(size, 'values', () => over.locate());
  if (earlier.isList) return earlier.with([...earlier.items(), ...later.items()]);
  const merged = new Map(earlier.map);
  for (const [key, value] of later.map) {
    const result = merge(merged.get(key), value, reading, path ? `${path}.${key}` : key);
    // The order decides between variables whose names are themselves interpolated.
    merged.delete(key);
    merged.set(key, result);
  }
  return new Value(merged, later.place);
}

function longForm(value: Value, path: string, reading: Reading): Value {
  if (ONE_OR_MORE.test(path)) return value.with(value.oneOrMore());
  if (MAP_OR_LIST.test(path)) return assignments(value);
  if (MAP_OR_NAMES.test(path)) return named(value, reading, path === 'depends_on');
  // Nothing of a build is used, but that there is one.
  return path === 'build' ? value.with('') : value;
}

/** Marks the key of an item such as `${NAME}=b`, whose value is then the whole item. */
export const UNKNOWN_NAME = '=';

/** A list of `A=b` as a map. */
export function assignments(value: Value): Value {
  if (!value.isList) return value;
  const pairs = value.items().map((item: Value): [string, Value] => {
    if (typeof item.data !== 'string') item.fail('must have items of the form NAME=value', 'Is there a `: ` in one?');
    const [name = ''] = item.data.split('=', 1);
    if (name.includes('$')) return [UNKNOWN_NAME + item.data, item];
    return [name, item.with(name === item.data ? null : item.data.slice(name.length + 1))];
  });
  return value.with(new Map(pairs));
}

/** A list of names as a map. In `depends_on`, a listed name says all that the long form could. */
export function named(value: Value, reading: Reading, replaces = false): Value {
  if (!value.isList) return value;
  const tag = replaces ? '!override' : undefined;
  return value.with(new Map(value.items().map((item) => [reading.text(item), new Value(null, item.place, tag)])));
}
