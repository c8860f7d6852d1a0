import { usageOf, type Parameter, type Task } from '../model/task.js';
import { firstLine, printable, table } from './text.js';

export interface ListedTask {
  readonly task: Task;
  readonly sandbox: boolean;
}

export function taskListText(tasks: readonly ListedTask[]): string {
  const rows = tasks.map(({ task, sandbox }) => [
    task.name,
    firstLine(task.description ?? task.summary),
    task.file,
    sandbox ? 'sandbox' : 'host',
  ]);
  return table([['TASK', 'DESCRIPTION', 'FILE', 'RUNS IN'], ...rows]);
}

export function taskListJson(tasks: readonly ListedTask[]): object {
  return {
    action: 'run_list',
    auto_detected: false,
    tasks: tasks.map(({ task, sandbox }) => ({
      name: task.name,
      cmd: task.summary,
      description: task.description,
      source: task.file,
      sandbox,
      args: task.parameters.length > 0 ? task.parameters : undefined,
    })),
  };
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
