import type { Caller, Environment } from '../model/environment.js';
import type { Emit } from '../model/events.js';
import type { Executor } from '../model/executor.js';
import type { TaskIndex } from '../model/task-index.js';
import type { Task } from '../model/task.js';

/** What running needs from the outside. */
export interface RunContext {
  readonly tasks: TaskIndex;
  readonly caller: Caller;
  readonly executor: Executor;
  readonly emit: Emit;
  /** Whether runner's standard input and output are both a terminal. */
  readonly hasTerminal: boolean;
  /** Variables that mark every process started from here, so that all of them can be found and killed. */
  readonly marks: readonly string[];
  /** Hides the values of inherited variables. */
  mask(text: string): string;
  environmentOf(task: Task): Environment;
}
