import { LANGUAGES } from '../../ecosystems/index.js';
import { commandsIn } from '../shell-commands.js';

/** The languages whose dependencies a script installs by itself. */
export function installsItself(script: string): Set<string> {
  const commands = commandsIn(script);
  return new Set(LANGUAGES.filter((each) => commands.some((words) => each.isInstall(words))).map(({ name }) => name));
}
