// Which files are a project's Compose files. Nothing here loads the YAML library.

import { dirname, join, resolve } from 'node:path';
import { RunnerError, UsageError } from '../../system/errors.js';
import { ancestorsOf, isWithin } from '../../system/paths.js';
import { Budget } from './limits.js';
import type { ComposeInputs } from './model.js';
import { callersVariables, Trace, withEnvFile } from './variables.js';

/** In the order in which Compose prefers them. */
export const COMPOSE_FILE_NAMES = ['compose.yaml', 'compose.yml', 'docker-compose.yml', 'docker-compose.yaml'];
const OVERRIDE_NAMES = [
  'compose.override.yml',
  'compose.override.yaml',
  'docker-compose.override.yml',
  'docker-compose.override.yaml',
];

/** Whether a name is like `docker-compose.dev.yml` or `db.compose.yaml`. The default names are, too. */
export function looksLikeComposeFile(name: string): boolean {
  return /(^|[._-])(docker)?compose([._-].*)?\.ya?ml$/i.test(name);
}

/** The files to merge, first to last, or none. Those that the user named may not exist. */
export function findComposeFiles(inputs: ComposeInputs): string[] {
  const named = inputs.files ?? filesFromVariable(inputs);
  if (named) return named.map((path) => resolve(inputs.start, path));
  const above = ancestorsOf(inputs.start).filter((folder) => isWithin(inputs.top, folder));
  const firstIn = (folder: string, names: string[]): string | undefined =>
    names.map((name) => join(folder, name)).find((path) => inputs.exists(path));
  for (const folder of new Set([inputs.start, ...above])) {
    const file = firstIn(folder, COMPOSE_FILE_NAMES);
    if (file === undefined) continue;
    const override = firstIn(dirname(file), OVERRIDE_NAMES);
    return override === undefined ? [file] : [file, override];
  }
  return [];
}

function filesFromVariable(inputs: ComposeInputs): string[] | undefined {
  const path = join(inputs.start, '.env');
  const caller = callersVariables(inputs);
  const variables = mentionsComposeFile(inputs, path) ? withEnvFile(caller, path, inputs, new Budget()) : caller;
  const trace = new Trace();
  const list = trace.use(variables.get('COMPOSE_FILE'));
  if (!list) return undefined;
  const separator = trace.use(variables.get('COMPOSE_PATH_SEPARATOR')) || ':';
  // No service's grant could cover a variable that chooses the files themselves.
  const other = [...trace.callerVariables].find((name) => !name.startsWith('COMPOSE_'));
  if (other === undefined) return list.split(separator).filter(Boolean);
  throw new UsageError(`COMPOSE_FILE in .env depends on your variable ${other}`, {
    hint: 'Set COMPOSE_FILE yourself, or name the files with `compose` in runner.toml.',
  });
}

/** Most `.env` files are not meant for Compose, and need not be in its syntax. */
function mentionsComposeFile(inputs: ComposeInputs, path: string): boolean {
  try {
    return /^[ \t]*(export[ \t]+)?COMPOSE_FILE\b/m.test(inputs.read(path)?.text ?? '');
  } catch (error) {
    if (error instanceof RunnerError) return false;
    throw error;
  }
}
