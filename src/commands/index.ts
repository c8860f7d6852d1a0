import Exec from './exec.js';
import Explain from './explain.js';
import ImageBootstrap from './image/bootstrap.js';
import List from './list.js';
import Run from './run.js';
import Shell from './shell.js';

export { main } from './support/main.js';

/** oclif finds the commands here, by the ids that its manifest lists. */
export const commands = {
  exec: Exec,
  explain: Explain,
  'image:bootstrap': ImageBootstrap,
  list: List,
  run: Run,
  shell: Shell,
};
