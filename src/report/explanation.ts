import type { Environment } from '../model/environment.js';
import type { VariableValue } from '../model/variables.js';
import type { Sourced } from '../model/source.js';
import type { Task } from '../model/task.js';
import { jsonOf, rowsOf, type Row, type Section } from '../settings/display.js';
import { settingsFor } from '../settings/index.js';
import { overviewOf } from './overview.js';
import { plural, printable, table } from './text.js';

export interface Explanation {
  readonly task: Task;
  readonly environment: Environment;
  readonly directory: string;
  /** Why the task would run. Undefined if it would be skipped. */
  readonly reasonToRun?: string;
  /** Undefined for a task that runs on the host. */
  readonly sandbox?: {
    readonly recipe: { readonly base: string; readonly tag: string; readonly build?: { readonly dockerfile: string } };
    readonly baseline: ReadonlyMap<string, Sourced<string>>;
    readonly config: object;
  };
}

function variablesOf({ environment, sandbox }: Explanation): [string, Sourced<VariableValue>][] {
  return [...new Map<string, Sourced<VariableValue>>([...(sandbox?.baseline ?? []), ...environment.variables])];
}

/** The table of all that the task gets. `environment` has only the variables that are to be shown. */
function settingRows({ task, environment, directory, sandbox }: Explanation): Row[] {
  const rowsIn = (section: Section, shown = environment): Row[] =>
    settingsFor('explainText').flatMap(({ field, explain }) =>
      explain !== 'not shown' && explain.section === section ? explain.rows(shown[field], shown) : [],
    );
  const sandboxRows = ({ base, tag }: { base: string; tag: string }): Row[] => [
    ...rowsIn('image', { ...environment, image: { value: base, origin: environment.image?.origin ?? { label: '' } } }),
    ['image', tag],
    ['project', environment.workdir],
    ...rowsOf('also holds', environment.above),
    ...environment.withheld.map(({ subject, origin }): Row => ['not approved', subject, origin.label]),
    ...rowsIn('container'),
  ];
  return [
    ...rowsIn('place'),
    ['directory', directory, (task.directory ?? environment.inheritCwd)?.origin.label ?? ''],
    ...task.deps.map(({ name }): Row => ['dep', name]),
    ...rowsIn('task'),
    ...(sandbox ? sandboxRows(sandbox.recipe) : []),
    ...rowsIn('work'),
  ];
}

export function explanationText(explanation: Explanation, { verbose }: { readonly verbose?: boolean }): string {
  const { task, environment, sandbox, reasonToRun } = explanation;
  const variables = variablesOf(explanation).filter(([, { origin }]) => !origin.isOfTerminal);
  const shown = variables.filter(([name]) => verbose === true || environment.variables.has(name));
  const folded = variables.length - shown.length;

  const outlook =
    reasonToRun === undefined ? 'it will be skipped, as it is up to date' : `it will run, as ${reasonToRun}`;
  const heading = `${task.name}${task.description ? `: ${task.description}` : ''} (${task.file})`;
  const notes = environment.packages.flatMap(({ origin }) => (sandbox && origin.note ? [['Note', origin.note]] : []));
  return [
    `${printable(`${heading}\n\n${task.summary.replace(/^/gm, '  ')}`)}\n`,
    table([...overviewOf(environment, sandbox?.recipe.base), ['Why', outlook], ...notes]),
    table(settingRows({ ...explanation, environment: { ...environment, variables: new Map(shown) } })),
    ...(folded > 0 ? [`runner also sets ${plural(folded, 'variable')} of its own; --verbose lists them.\n`] : []),
  ].join('\n');
}

export function explanationJson(explanation: Explanation): object {
  const { task, environment, directory, sandbox, reasonToRun } = explanation;
  const shown = { ...environment, variables: new Map(variablesOf(explanation)) };
  const settings = settingsFor('explainJson').flatMap(({ field, key, explain }): [string, unknown][] => {
    if (explain === 'not shown') return [];
    const entry: [string, unknown] = [key, explain.json(shown[field], shown)];
    // `above` is no setting, but the document has it among them.
    return field === 'install' ? [entry, ['above', jsonOf(environment.above)]] : [entry];
  });
  return {
    action: 'explain',
    task: task.name,
    source: task.file,
    command: task.summary,
    deps: task.deps.map(({ name }) => name),
    directory,
    sandbox: environment.sandbox.value,
    will_run: reasonToRun !== undefined,
    reason: reasonToRun ?? 'it is up to date',
    settings: Object.fromEntries(settings),
    dockerfile: sandbox?.recipe.build?.dockerfile ?? null,
    container: sandbox?.config ?? null,
  };
}
