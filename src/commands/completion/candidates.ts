import { agentNamesToComplete, projectToComplete, sandboxNamesToComplete } from '../../app/completion.js';
import type { Project } from '../../model/project.js';
import { lazily } from '../../system/promises.js';
import { bareTaskWords, commandWords } from '../cli/bare-task.js';
import type { Commands } from '../cli/base-command.js';
import { firstOperand } from '../cli/command-line.js';
import { applyGlobalFlags } from '../cli/global-flags.js';

/** What the last of `argv` may become. None leaves it to the shell, which offers files. */
export function candidatesFor(commands: Commands, argv: readonly string[]): string[] {
  const typed = argv.at(-1) ?? '';
  const words = applyGlobalFlags(argv.slice(0, -1), commands.exec?.flags ?? {});
  // A name with a control character cannot be offered without upsetting the terminal.
  return [...new Set(choicesAfter(commands, words, typed))].filter(
    (choice) => choice.startsWith(typed) && !/\p{C}/u.test(choice),
  );
}

function choicesAfter(commands: Commands, words: readonly string[], typed: string): string[] {
  const ids = Object.keys(commands);
  const [first, second] = words;
  if (first === undefined) return [...commandWords(commands), ...bareTaskNames(commands)];
  if (bareTaskWords(commands, [...words, 'task'])) return choicesAfter(commands, ['run', ...words], typed);
  const id = ids.includes(first) ? first : `${first}:${second ?? ''}`;
  const command = commands[id];
  if (!command)
    return second === undefined
      ? ids.filter((other) => other.startsWith(id)).map((other) => other.slice(id.length))
      : [];

  const rest = words.slice(id.split(':').length);
  const { flags } = command;
  const operand = rest[firstOperand(rest, flags)];
  const awaitsValue = firstOperand([...rest, 'word'], flags) > rest.length;
  if (awaitsValue && rest.at(-1) === '--name' && id !== 'run') return sandboxNamesToComplete();
  if (awaitsValue || rest.includes('--') || (id === 'exec' && operand !== undefined)) return [];
  const project = lazily(projectToComplete);
  if (typed.startsWith('-')) {
    const own = Object.entries(flags).flatMap(([name, { hidden }]) => (hidden ? [] : name));
    const declared =
      operand !== undefined && (id === 'run' || id === 'watch')
        ? project().tasks.lookUp(operand)?.parameters
        : undefined;
    return [...(declared ?? []).map(({ name }) => name), ...own, 'help'].map((name) => `--${name}`);
  }
  if (operand !== undefined) return [];
  if ('sandbox' in command.args) return sandboxNamesToComplete();
  if (id === 'agent') return agentNamesToComplete();
  if (id === 'lanes:run' || (id === 'watch' && rest.includes('--lane'))) return [...project().lanes.keys()];
  if (id === 'watch' || 'task' in command.args) return taskNames(project());
  return Object.values(command.args as Record<string, { options?: string[] }>).flatMap(({ options = [] }) => options);
}

function taskNames({ tasks }: Project): string[] {
  return [...tasks.all(), ...tasks.detected()].map(({ name }) => name);
}

/** The tasks that need no `run`. A broken file leaves none, so that the commands are still offered. */
function bareTaskNames(commands: Commands): string[] {
  try {
    return taskNames(projectToComplete()).filter((name) => bareTaskWords(commands, [name]));
  } catch {
    return [];
  }
}
