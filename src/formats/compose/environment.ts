import { parseDotenv, parseRawDotenv } from '../common/dotenv.js';
import { assignments, UNKNOWN_NAME } from './merge.js';
import type { Reading } from './reading.js';
import type { Value } from './value.js';
import { define, firstOf, Trace, type Variable, type Variables } from './variables.js';

/** A service's `environment` over its `env_file`. `project` are the variables of the outermost project. */
export function readEnvironment(service: Value, project: Variables, reading: Reading): Map<string, string> {
  const own = new Map<string, Variable>();
  const environment = service.get('environment');
  for (const [key, value] of environment ? assignments(environment).entries() : [])
    reading.attempt(() => own.set(...readVariable(key, value, reading)));

  const fromFiles = new Map<string, Variable>();
  for (const item of service.get('env_file')?.oneOrMore() ?? [])
    reading.attempt(() => readEnvFile(item, fromFiles, firstOf(project, own), reading));

  const result = new Map<string, string>();
  for (const [name, variable] of new Map([...fromFiles, ...own])) {
    const text = reading.trace.use(variable);
    if (text !== undefined) result.set(name, text);
  }
  return result;
}

function readVariable(key: string, value: Value, reading: Reading): [string, Variable] {
  const trace = new Trace();
  let name = key;
  let text = value.data === null ? undefined : reading.text(value, trace);
  if (key.startsWith(UNKNOWN_NAME) && text !== undefined) {
    // Whatever chose the name has had a say, even if a later item takes its place.
    reading.trace.add(trace);
    name = text.split('=', 1)[0] ?? '';
    text = name === text ? undefined : text.slice(name.length + 1);
  }
  if (name === '' && text !== undefined) value.fail('has a variable with no name');
  if (/\s$/.test(name)) value.fail(`has a space after the name ${reading.quote(name.trim())}`);
  return [name, { text: text ?? trace.use(value.place.scope.variables.get(name)), trace }];
}

function readEnvFile(item: Value, defined: Map<string, Variable>, outer: Variables, reading: Reading): void {
  if (item.isMap) item.allowOnly(['path', 'required', 'format']);
  const path = reading.path(item.isMap ? item.need('path') : item);
  const format = item.isMap ? reading.textAt(item, 'format') : undefined;
  if (format && format !== 'raw') item.fail(`has the unknown format ${reading.quote(format)}`);
  const isOptional = item.isMap && reading.flag(item.get('required')) === false;
  const file = isOptional ? reading.fileIfPresent(item, path) : reading.file(item, path);
  if (file) define(format ? parseRawDotenv(file) : parseDotenv(file), defined, outer, reading.budget);
}
