import { basename, dirname, join } from 'node:path';
import type { Sourced } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { Definitions } from './definitions.js';
import { findComposeFiles } from './files.js';
import { Budget } from './limits.js';
import type { ComposeInputs, ComposeProject, ComposeService } from './model.js';
import { Reading } from './reading.js';
import { readService } from './service.js';
import type { Value } from './value.js';
import { callersVariables, firstOf, Trace, withEnvFile, type Variable, type Variables } from './variables.js';
import { parseYaml } from './yaml.js';

/** Undefined where there is no Compose file. Throws a `RunnerError` for a fault that is not one service's alone. */
export function readCompose(inputs: ComposeInputs): ComposeProject | undefined {
  const files = findComposeFiles(inputs);
  if (files[0] === undefined) return undefined;
  const folder = dirname(files[0]);
  const budget = new Budget();

  let given = callersVariables(inputs);
  for (const place of new Set(inputs.files ? [folder] : [inputs.start, folder]))
    given = withEnvFile(given, join(place, '.env'), inputs, budget);
  const builtIn = new Map<string, Variable>();
  const variables = firstOf(given, builtIn);

  const documents = files.flatMap((path) => {
    const file = inputs.read(path);
    if (!file) throw new UsageError(`the Compose file ${path} does not exist`);
    return parseYaml(file, { folder, variables }, budget).map((document) => ({ document, path }));
  });
  const name = documents.map(({ document }) => document.get('name')).findLast(Boolean);
  builtIn.set('COMPOSE_PROJECT_NAME', projectName(name, folder, new Reading(inputs, budget)));

  const definitions = new Definitions(inputs, budget);
  for (const { document, path } of documents) definitions.add(document, [path]);
  const reading = new Reading(inputs, budget);
  const volumes = new Map(definitions.names('volumes').map((key) => [key, keysOfVolume(key, definitions, reading)]));
  const profiles = variables.get('COMPOSE_PROFILES')?.text?.split(',') ?? [];
  const chosenName = variables.get('COMPOSE_PROJECT_NAME')?.text;
  return {
    files,
    name: chosenName === projectName(undefined, folder, reading).text ? undefined : chosenName || undefined,
    services: readServices(definitions, variables, inputs, budget),
    activeProfiles: profiles.map((profile) => profile.trim()).filter(Boolean),
    volumes,
    warnings: reading.problem ? [reading.problem] : [],
  };
}

function projectName(name: Value | undefined, folder: string, reading: Reading): Variable {
  const trace = new Trace();
  const written = (name && reading.attempt(() => reading.text(name, trace))) || basename(folder);
  const allowed = written.toLowerCase().replace(/[^a-z\d_-]/g, '');
  return { text: allowed.replace(/^[_-]+/, ''), trace };
}

function keysOfVolume(name: string, definitions: Definitions, reading: Reading): Sourced<string>[] {
  const entries = definitions.merged('volumes', name, reading)?.entries() ?? [];
  return entries
    .filter(([key, value]) => value.data !== null && !key.startsWith('x-'))
    .filter(([key, value]) => key !== 'external' || value.isMap || reading.attempt(() => reading.flag(value)) !== false)
    .map(([key, value]) => ({ value: key, origin: value.origin }));
}

function readServices(
  definitions: Definitions,
  variables: Variables,
  inputs: ComposeInputs,
  budget: Budget,
): Map<string, ComposeService> {
  const read = definitions.names('services').flatMap((name) => {
    const reading = new Reading(inputs, budget);
    const definition = definitions.merged('services', name, reading);
    return definition ? readService(name, definition, definitions, variables, reading) : [];
  });
  const links = read.flatMap((each) => each.links);
  const services = new Map<string, ComposeService>();
  for (const { service } of read) {
    const linked = links.filter((link) => link.service === service.name).map((link) => link.alias);
    const aliases = [...new Set([...service.aliases, ...linked])].filter((alias) => alias !== service.name);
    services.set(service.name, { ...service, aliases });
  }
  markCycles(services);
  return services;
}

/** Gives a problem to one service of each ring that would wait for itself. */
function markCycles(services: Map<string, ComposeService>): void {
  const done = new Set<string>();
  function visit(name: string, waiting: readonly string[]): void {
    const service = services.get(name);
    if (!service || done.has(name)) return;
    if (waiting.includes(name)) {
      const message = `services wait for each other: ${[...waiting.slice(waiting.indexOf(name)), name].join(' → ')}`;
      services.set(name, { ...service, problem: service.problem ?? { message, location: service.origin.locate?.() } });
    } else for (const next of service.dependsOn.keys()) visit(next, [...waiting, name]);
    done.add(name);
  }
  for (const name of services.keys()) visit(name, []);
}
