// Gathers what a project's files say of each service, volume, secret and config, through `include` and `extends`.

import { dirname, join } from 'node:path';
import { parseDotenv } from '../common/dotenv.js';
import { MAX_DEPTH, type Budget } from './limits.js';
import { merge } from './merge.js';
import type { ComposeInputs } from './model.js';
import { Reading } from './reading.js';
import { Value } from './value.js';
import { define, firstOf, Trace, withEnvFile, type Variable, type Variables } from './variables.js';
import { parseYaml } from './yaml.js';

const SECTIONS = ['services', 'volumes', 'secrets', 'configs'] as const;
const TOP_KEYS = [...SECTIONS, 'version', 'name', 'include', 'networks', 'models'];

type Section = (typeof SECTIONS)[number];

/** What one file says of one thing. */
interface Definition {
  readonly value: Value;
  /** The section that it is in, where `extends` looks for a name. */
  readonly siblings: Value;
  /** What chose its file. */
  readonly trace: Trace;
}

export class Definitions {
  private readonly sections: Record<Section, Map<string, Definition[]>> = {
    services: new Map(),
    volumes: new Map(),
    secrets: new Map(),
    configs: new Map(),
  };
  private readonly extended = new Map<Variables, Map<string, Value[]>>();

  constructor(
    private readonly inputs: ComposeInputs,
    private readonly budget: Budget,
  ) {}

  /** Puts a document over those before it. `including` are the files that led to it. */
  add(document: Value, including: readonly string[], trace = new Trace()): void {
    document.allowOnly(TOP_KEYS);
    for (const entry of document.get('include')?.items() ?? []) this.include(entry, including, trace);
    for (const section of SECTIONS) {
      const known = this.sections[section];
      const siblings = document.map.get(section);
      if (!siblings) continue;
      if (siblings.tag) known.clear();
      for (const [name, value] of siblings.map) {
        if (value.tag) known.delete(name);
        if (value.tag === '!reset') continue;
        if (section === 'services' && !known.has(name)) this.budget.spend(1, 'services', () => value.locate());
        const definitions = known.get(name) ?? [];
        known.set(name, definitions);
        definitions.push({ value, siblings, trace });
      }
    }
  }

  names(section: Section): string[] {
    return [...this.sections[section].keys()];
  }

  has(section: Section, name: string): boolean {
    return this.sections[section].has(name);
  }

  /** All that is said of one thing. What cannot be merged becomes the reading's problem. */
  merged(section: Section, name: string, reading: Reading): Value | undefined {
    let result: Value | undefined;
    for (const { value, siblings, trace } of this.sections[section].get(name) ?? []) {
      reading.trace.add(trace);
      const whole = reading.attempt(() => this.withBase(value, siblings, reading, [])) ?? value;
      result = reading.attempt(() => merge(result, whole, reading)) ?? result;
    }
    return result;
  }

  private withBase(service: Value, siblings: Value, reading: Reading, chain: readonly Value[]): Value {
    const link = service.get('extends');
    if (!link) return service;
    if (chain.includes(service)) link.fail('leads back to itself');
    if (chain.length >= MAX_DEPTH) link.fail(`goes through more than ${MAX_DEPTH} services`);
    if (link.isMap) link.allowOnly(['service', 'file']);
    const name = reading.text(link.isMap ? link.need('service') : link);
    const file = link.isMap ? link.get('file') : undefined;
    const services = file ? this.servicesIn(file, reading).findLast((section) => section.map.has(name)) : siblings;
    const base = services?.map.get(name);
    if (!services || !base) return link.fail(`names the service ${reading.quote(name)}, which is not in that file`);
    return merge(
      this.withBase(base, services, reading, [...chain, service]),
      new Value(service.data, service.place),
      reading,
    );
  }

  private servicesIn(file: Value, reading: Reading): Value[] {
    const path = localPath(file, reading);
    const { variables } = file.place.scope;
    const parsed = this.extended.get(variables) ?? new Map<string, Value[]>();
    this.extended.set(variables, parsed);
    const documents =
      parsed.get(path) ?? parseYaml(reading.file(file, path), { folder: dirname(path), variables }, this.budget);
    parsed.set(path, documents);
    return documents.flatMap((document) => document.get('services') ?? []);
  }

  private include(entry: Value, including: readonly string[], outerTrace: Trace): void {
    const reading = new Reading(this.inputs, this.budget);
    reading.trace.add(outerTrace);
    if (entry.isMap) entry.allowOnly(['path', 'project_directory', 'env_file']);
    const option = (key: string): Value | undefined => (entry.isMap ? entry.get(key) : undefined);
    const paths = (entry.isMap ? entry.need('path').oneOrMore() : [entry]).map((path) => localPath(path, reading));
    const directory = option('project_directory');
    const folder = directory ? reading.path(directory) : dirname(paths[0] ?? entry.fail('names no file'));
    const variables = this.variablesOfInclude(entry, option('env_file')?.oneOrMore() ?? [], folder, reading);
    for (const path of paths) {
      if (including.includes(path)) entry.fail('leads back to itself');
      for (const document of parseYaml(reading.file(entry, path), { folder, variables }, this.budget))
        this.add(document, [...including, path], reading.trace);
    }
  }

  private variablesOfInclude(entry: Value, envFiles: Value[], folder: string, reading: Reading): Variables {
    const outer = entry.place.scope.variables;
    if (envFiles.length === 0) return withEnvFile(outer, join(folder, '.env'), this.inputs, this.budget);
    const defined = new Map<string, Variable>();
    for (const value of envFiles) {
      const path = reading.path(value);
      if (path !== '/dev/null') define(parseDotenv(reading.file(value, path)), defined, outer, this.budget);
    }
    return firstOf(outer, defined);
  }
}

function localPath(value: Value, reading: Reading): string {
  const text = reading.text(value);
  if (/^([a-z][a-z\d+]*:\/\/|[\w-]+@[\w.-]+:|github\.com\/)/i.test(text))
    value.fail('names a remote file, which runner does not fetch', 'Copy the file into the project.');
  return reading.path(value, text);
}
