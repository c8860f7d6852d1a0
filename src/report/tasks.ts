import { usageOf, type Parameter, type Task } from '../model/task.js';
import { firstLine, printable, table } from './text.js';

export interface ListedTask {
  readonly task: Task;
  readonly sandbox: boolean;
  readonly isDefault: boolean;
}

export function taskListText(tasks: readonly ListedTask[]): string {
  const rows = tasks.map(({ task, sandbox, isDefault }) => [
    task.name,
    firstLine(task.description ?? (task.summary || `(${task.deps.map(({ name }) => name).join(', ')})`)) +
      (isDefault ? ' (default)' : ''),
    task.file,
    sandbox ? 'sandbox' : 'host',
  ]);
  return table([['TASK', 'DESCRIPTION', 'FILE', 'RUNS IN'], ...rows]);
}

export function taskListJson(
  own: readonly ListedTask[],
  detected: readonly ListedTask[],
  autoDetected: boolean,
): object {
  return {
    action: 'run_list',
    auto_detected: autoDetected,
    tasks: own.map(taskJson),
    detected: detected.map(taskJson),
  };
}

function taskJson({ task, sandbox, isDefault }: ListedTask): object {
  return {
    name: task.name,
    cmd: task.summary,
    description: task.description,
    deps: task.deps.length > 0 ? task.deps.map(({ name }) => name) : undefined,
    env: literalVariables(task),
    dir: task.directory?.value,
    default: isDefault || undefined,
    source: task.file,
    sandbox,
    args: task.parameters.length > 0 ? task.parameters : undefined,
  };
}

function literalVariables({ settings }: Task): object | undefined {
  const entries = [...(settings.variables ?? [])].flatMap(([name, { value }]) =>
    typeof value === 'string' ? [[name, value] as const] : [],
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function taskHelp(task: Task): string {
  const rows = task.parameters.map((parameter) => [`--${parameter.name} <${typeOf(parameter)}>`, notesOn(parameter)]);
  return [
    ...(task.description ? [`${printable(task.description)}\n`] : []),
    `${printable(usageOf(task))}\n`,
    ...(rows.length > 0 ? [`Arguments:\n${table(rows, '  ')}`] : []),
    `Runs, from ${printable(task.file)}:\n${printable(task.summary).replace(/^/gm, '  ')}\n`,
    "For runner's own flags, see `runner run --help`.\n",
  ].join('\n');
}

function typeOf({ choices, type }: Parameter): string {
  return choices?.join('|') ?? type;
}

function notesOn({ help, repeated, default: fallback }: Parameter): string {
  const need = fallback === undefined ? 'required' : `default: ${JSON.stringify(fallback)}`;
  return `${help ? `${help} ` : ''}(${need}${repeated ? '; repeat for more' : ''})`;
}
