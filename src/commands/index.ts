import Exec from './exec.js';
import Explain from './explain.js';
import ImageBootstrap from './image/bootstrap.js';
import Init from './init.js';
import LanesImport from './lanes/import.js';
import LanesInit from './lanes/init.js';
import LanesList from './lanes/list.js';
import LanesRun from './lanes/run.js';
import LanesValidate from './lanes/validate.js';
import List from './list.js';
import Release from './release.js';
import Run from './run.js';
import Shell from './shell.js';
import Validate from './validate.js';
import Watch from './watch.js';

export { main } from './support/main.js';

/** oclif finds the commands here, by the ids that its manifest lists. */
export const commands = {
  exec: Exec,
  explain: Explain,
  'image:bootstrap': ImageBootstrap,
  init: Init,
  'lanes:import': LanesImport,
  'lanes:init': LanesInit,
  'lanes:list': LanesList,
  'lanes:run': LanesRun,
  'lanes:validate': LanesValidate,
  list: List,
  release: Release,
  run: Run,
  shell: Shell,
  validate: Validate,
  watch: Watch,
};
