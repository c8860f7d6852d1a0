import type { Commands } from './base-command.js';
import { asksForHelp, firstOperand } from './command-line.js';

/** The words that `main.ts` takes for other commands. */
const ALIASES = ['help', 'lane'];

/** The words that a command can start with. */
export function commandWords(commands: Commands): string[] {
  return [...new Set(Object.keys(commands).map((id) => id.replace(/:.*/, '')))];
}

/**
 * The words to give `run` for `runner TASK …`. Undefined if the line names nothing, or names a command: that always
 * wins, so that no project can change what a command does.
 */
export function bareTaskWords(commands: Commands, argv: readonly string[]): string[] | undefined {
  const index = firstOperand(argv, commands.run?.flags ?? {});
  const [leading, name = ''] = [argv.slice(0, index), argv[index]];
  if (['', '--', ...ALIASES, ...commandWords(commands), ...Object.keys(commands)].includes(name)) return undefined;
  if (leading.includes('--version') || leading.includes('-V')) return undefined;
  // Before the name, `run` would take --help for its own.
  if (asksForHelp(leading)) return [name, '--help'];
  return leading.includes('--init') ? undefined : [...argv];
}
