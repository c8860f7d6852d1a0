import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ProjectKind } from '../ecosystems/ecosystem.js';
import { PROJECT_KINDS } from '../ecosystems/index.js';
import { parseFledge } from '../formats/fledge/parse.js';
import { FORMATS } from '../formats/index.js';
import { decode } from '../model/source.js';
import { ExitStatus, RunnerError, UsageError } from '../system/errors.js';
import { writeInProject } from '../system/project-writes.js';
import { suggest } from '../system/suggest.js';
import { DiskFolder } from './detection/folder.js';
import { kindsIn } from './detection/kinds.js';
import { discover, FLEDGE_FILE, SETTINGS_FILE } from './discover.js';

type Starter = Pick<ProjectKind, 'name' | 'tasks' | 'starter' | 'starterTasks' | 'suggestedTasks' | 'lanes'>;

const GENERIC: Starter = {
  name: 'generic',
  tasks: () => ({}),
  suggestedTasks: { build: 'make', test: 'make test', lint: 'make lint' },
};

const LANE_DESCRIPTIONS: Readonly<Record<string, string>> = { ci: 'Everything that CI runs', check: 'A quick check' };

const SETTINGS_STARTER = `# What tasks get in a sandbox. \`runner explain TASK\` shows the result.

[defaults]
# sandbox = true          # without having to pass --sandbox
# packages = ["git"]      # besides those detected from the project
# state_key = "dev"       # keeps caches between runs

# [tasks.test]
# env_vars.TOKEN = { inherit = true }
`;

export function kindNamed(name: string): Starter {
  const kinds = [...PROJECT_KINDS, GENERIC];
  const kind = kinds.find((candidate) => candidate.name === name);
  if (kind) return kind;
  const names = kinds.map((candidate) => candidate.name);
  throw new UsageError(`there is no starter for \`${name}\``, {
    hint: suggest(name, names) ?? `Use ${names.join(', ')}.`,
  });
}

function detectKind(root: string): Starter {
  return kindsIn(new DiskFolder(root))[0]?.kind ?? GENERIC;
}

export async function writeTaskStarter(root: string, kind = detectKind(root)): Promise<Starter> {
  await writeInProject(root, [{ name: FLEDGE_FILE, before: null, after: taskStarter(root, kind) }]);
  return kind;
}

function taskStarter(root: string, kind = detectKind(root)): string {
  const folder = new DiskFolder(root);
  const tasks = kind.starter?.(folder) ?? { ...kind.tasks(folder), ...kind.starterTasks };
  const lines = (commands: object = {}, prefix = ''): string[] =>
    Object.entries(commands).map(([name, command]) => `${prefix}${name} = ${JSON.stringify(command)}\n`);
  return ['[tasks]\n', ...lines(tasks), ...lines(kind.suggestedTasks, '# ')].join('');
}

/** Writes whichever of a task file and runner.toml the project lacks. */
export async function writeMissingStarters(start: string, kind?: Starter): Promise<string[]> {
  const found = discover(start);
  const { root, settings } = found;
  const missing = [
    ...(FORMATS.some(({ name }) => found[name]) ? [] : [FLEDGE_FILE]),
    ...(settings ? [] : [SETTINGS_FILE]),
  ];
  if (missing.length === 0) {
    throw new RunnerError(ExitStatus.failure, `${root} already has a task file and ${SETTINGS_FILE}`);
  }
  const textOf = (name: string): string => (name === FLEDGE_FILE ? taskStarter(root, kind) : SETTINGS_STARTER);
  await writeInProject(
    root,
    missing.map((name) => ({ name, before: null, after: textOf(name) })),
  );
  return missing;
}

/** Adds the usual lanes for the kind of project, with those of their steps that it has tasks for. */
export async function appendStarterLanes(root: string): Promise<{ kind: Starter; added: string[] }> {
  const bytes = readFileSync(join(root, FLEDGE_FILE));
  const file = decode(bytes, FLEDGE_FILE);
  const { tasks, lanes = [] } = parseFledge(file);
  if (lanes.length > 0) throw new RunnerError(ExitStatus.failure, `${FLEDGE_FILE} already has lanes`);
  if (bytes.includes(0)) throw new UsageError(`${FLEDGE_FILE} must be saved as UTF-8 before runner can add to it`);

  const kind = detectKind(root);
  const defined = (name: string): boolean => tasks.some((task) => task.name === name);
  const starters = Object.entries(kind.lanes ?? {}).flatMap(([name, written]) => {
    const groups = written.map((step) => [step].flat().filter(defined)).filter((group) => group.length > 0);
    return groups.length === 0 ? [] : [{ name, text: laneText(name, groups) }];
  });
  const sample = laneText('ci', [['lint'], ['test'], ['build']]).replace(/^(?=.)/gm, '# ');
  const addition = (file.text.endsWith('\n') ? '' : '\n') + (starters.map(({ text }) => text).join('') || sample);
  // `lanes = {}` leaves no room for more, and must not end up as a broken file.
  parseFledge({ ...file, text: file.text + addition });
  const appended = Buffer.from(bytes.includes('\r\n') ? addition.replaceAll('\n', '\r\n') : addition);
  await writeInProject(root, [{ name: FLEDGE_FILE, before: bytes, after: Buffer.concat([bytes, appended]) }]);
  return { kind, added: starters.map(({ name }) => name) };
}

function laneText(name: string, groups: readonly (readonly string[])[]): string {
  const steps = groups.map((group) => {
    const names = group.map((task) => `"${task}"`).join(', ');
    return group.length > 1 ? `{ parallel = [${names}] }` : names;
  });
  return `\n[lanes.${name}]\ndescription = "${LANE_DESCRIPTIONS[name] ?? ''}"\nsteps = [${steps.join(', ')}]\n`;
}
