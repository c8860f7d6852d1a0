import type { CommandEffect } from '../ecosystem.js';
import type { NodeManager } from './manager.js';

const CLEAN_INSTALL = /^(ci|clean-install|cit|install-ci-test|install-test|it)$/;
const INSTALL = /^(i|install|add|a)$/;
const OTHER_EDIT = /^(remove|rm|r|uninstall|un|update|up|upgrade|dedupe)$/;

const FOLDER_OPTION = /^(--prefix|--dir|--cwd|-C)$/;
/** Options that take a value, which must not be mistaken for the subcommand or for a package. */
const VALUE_OPTION =
  /^(--filter|-F|--workspace|--registry|--omit|--include|--cache|--loglevel|--reporter|--mode|--tag|--store-dir|--cache-folder|--network-timeout|--mutex)$/;

/** Options that change what is saved or shown, or for which of the workspace's packages, and nothing of what is installed. */
const PLAIN_OPTION =
  /^(-[DEOWdwsTC]+|--(save(-(dev|exact|optional|peer|prod|catalog))?|dev|exact|optional|peer|tilde|latest|silent|quiet|verbose|loglevel|reporter|no-audit|no-fund|prefer-offline|workspace(-root)?|ignore-workspace-root-check|filter|prefix|dir|cwd)|-F)$/;

/** What a command, given as its words, does to the project's dependencies. */
export function commandEffect(
  managers: readonly NodeManager[],
  [program, ...given]: readonly string[],
): CommandEffect | undefined {
  const manager = managers.find(({ programs }) => programs[0] === program);
  if (!manager || given.some((word) => /^(-g|--global)$/.test(word))) return undefined;
  // For npm, -w names a package of the workspace. For pnpm it is a switch.
  const takesValue = (word = ''): boolean =>
    FOLDER_OPTION.test(word) || VALUE_OPTION.test(word) || (word === '-w' && program === 'npm');
  const words = given.flatMap((word) => {
    const [, option = '', value] = /^(-[^=]*)=(.*)$/s.exec(word) ?? [];
    return value !== undefined && takesValue(option) ? [option, value] : word;
  });
  const operands = words.filter((word, index) => !/^-|^\d*[<>]/.test(word) && !takesValue(words[index - 1]));
  const [command, ...names] = operands[0] === 'workspace' ? operands.slice(2) : operands;
  const directory = words.find((_, index) => FOLDER_OPTION.test(words[index - 1] ?? ''));

  if (command === undefined)
    return manager.installsByDefault && !words.some((word) => /^-+[vh]/.test(word))
      ? { kind: 'install', directory }
      : undefined;
  if (isScript(program, command, names)) return undefined;
  if (CLEAN_INSTALL.test(command) || (INSTALL.test(command) && names.length === 0))
    return { kind: 'install', directory };
  if (!INSTALL.test(command) && !OTHER_EDIT.test(command)) return undefined;
  const isPlain = words.every((word) => !word.startsWith('-') || PLAIN_OPTION.test(word.replace(/=.*/s, '')));
  return { kind: INSTALL.test(command) ? 'add' : 'remove or update', isPlain, directory };
}

/** Yarn and Bun lack most of npm's other names for a command, and run the project's script of that name. */
function isScript(program: string | undefined, command: string, names: readonly string[]): boolean {
  if (command === 'up') return program === 'bun' || (program === 'yarn' && names.length === 0);
  return program === 'yarn' && !/^(install|add|remove|upgrade|dedupe)$/.test(command);
}
