// The command line. Each command declares its flags, calls one function of `app/` and sets the exit status.
// This file is the bundle's entry, and lists the commands. `cli/` has what they share.
import Agent from './agent.js';
import Allow from './allow.js';
import Attach from './attach.js';
import { ChangesApply, ChangesDiff, ChangesDiscard, ChangesList } from './changes.js';
import type { Commands } from './cli/base-command.js';
import { main as start } from './cli/main.js';
import Completion from './completion/command.js';
import Doctor from './doctor.js';
import Exec from './exec.js';
import Explain from './explain.js';
import { ImageBootstrap, ImageBuild, ImageExport, ImageList, ImagePush } from './image.js';
import Init from './init.js';
import { LanesImport, LanesInit, LanesList, LanesRun, LanesValidate } from './lanes.js';
import List from './list.js';
import Lock from './lock.js';
import Logs from './logs.js';
import Prune from './prune.js';
import Ps from './ps.js';
import Release from './release.js';
import Run from './run.js';
import Schema from './schema.js';
import { ServicesList, ServicesLogs, ServicesReset, ServicesStart, ServicesStop } from './services.js';
import Shell from './shell.js';
import { StateList, StateRemove } from './state.js';
import Stop from './stop.js';
import Trust from './trust.js';
import Types from './types.js';
import Validate from './validate.js';
import Watch from './watch.js';

export { kindOfRun } from '../system/code-cache.js';

/** oclif finds the commands here, by the ids that its manifest lists. */
export const commands: Commands = {
  agent: Agent,
  allow: Allow,
  attach: Attach,
  'changes:apply': ChangesApply,
  'changes:diff': ChangesDiff,
  'changes:discard': ChangesDiscard,
  'changes:list': ChangesList,
  completion: Completion,
  doctor: Doctor,
  exec: Exec,
  explain: Explain,
  'image:bootstrap': ImageBootstrap,
  'image:build': ImageBuild,
  'image:export': ImageExport,
  'image:list': ImageList,
  'image:push': ImagePush,
  init: Init,
  'lanes:import': LanesImport,
  'lanes:init': LanesInit,
  'lanes:list': LanesList,
  'lanes:run': LanesRun,
  'lanes:validate': LanesValidate,
  list: List,
  lock: Lock,
  logs: Logs,
  prune: Prune,
  ps: Ps,
  release: Release,
  run: Run,
  schema: Schema,
  'services:list': ServicesList,
  'services:logs': ServicesLogs,
  'services:reset': ServicesReset,
  'services:start': ServicesStart,
  'services:stop': ServicesStop,
  shell: Shell,
  'state:list': StateList,
  'state:remove': StateRemove,
  stop: Stop,
  trust: Trust,
  types: Types,
  validate: Validate,
  watch: Watch,
};

export const main = (argv: string[]): Promise<never> => start(commands, argv);
