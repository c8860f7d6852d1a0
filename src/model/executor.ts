import { basename } from 'node:path';
import type { Caller } from '../system/caller.js';
import type { Output } from '../system/output.js';
import type { Stopper } from '../system/stopper.js';
import type { ChangeSet } from './changes.js';
import type { Environment } from './environment.js';
import type { Emit } from './events.js';
import type { SystemInfo } from './task-runtime.js';

export interface Command {
  readonly argv: readonly string[];
  readonly directory: string;
  /** Added to the session's own variables. May hold secrets. */
  readonly variables: Readonly<Record<string, string>>;
  /** Ctrl-C is a key like any other to this command, not a request to end the run. */
  readonly interactive: boolean;
  /** Where the command's output goes. If unset, the command has runner's own three streams. */
  readonly output?: Output;
  /** Whether the command may have to be killed on its own, with everything that it started, while runner goes on. */
  readonly killable: boolean;
  /** For a command that another process of runner's asks for: the signals that its caller ignores. */
  readonly ignoredSignals?: readonly NodeJS.Signals[];
}

/** A place where commands run: the host, or one container. */
export interface Session {
  /** The digest of the container's image, for a sandbox. */
  readonly image?: string;
  /** Rejects if its container goes. */
  readonly lost?: Promise<never>;
  /** Resolves with the exit status (128 + n after signal n), once all output has been passed on. */
  run(command: Command, stopper: Stopper): Promise<number>;
  systemInfo(): Promise<SystemInfo>;
  isDirectory(path: string): Promise<boolean>;
}

/** What an executor of sandboxes knows of its run. */
export interface ExecutorOptions {
  readonly root: string;
  readonly caller: Caller;
  readonly emit: Emit;
  readonly mask: (text: string) => string;
  /** Ends the setting up of any sandbox. A single step's stopper only ends that step's wait for it. */
  readonly stopper: Stopper;
  /** The environments of all the tasks that may run. */
  readonly environments: readonly Environment[];
}

export interface Executor {
  /** Throws if the environment cannot be provided, as far as that is known without an engine. Changes nothing. */
  check(environment: Environment): Promise<void>;
  /** Opens a session. Environments that need the same container, or the host, share one. */
  open(environment: Environment, stopper: Stopper): Promise<Session>;
  /** The system that a session would report, as far as that can be known without opening one. */
  expectedSystemInfo(environment: Environment): Promise<SystemInfo>;
  /** Lets one more host pattern through every allow-list, at once. */
  allowHost?(pattern: string): void;
  /** Whether any process in a sandbox is at work just now. */
  isBusy?(): Promise<boolean>;
  /** Kills every process that has this variable, wherever it runs. */
  killMarked(variable: string): Promise<void>;
  /**
   * Ends every session, and brings back what the tasks made in copies. `succeeded` has the ids of the successful tasks.
   * Resolves with the changes that wait for a review.
   */
  close(succeeded: ReadonlySet<string>): Promise<ChangeSet[]>;
}

const START_SHELL = 'exec "${SHELL:-/bin/sh}"';

export const INTERACTIVE_SHELL = { argv: ['/bin/sh', '-c', START_SHELL], display: '$SHELL' };

const OWN_SHELL = `if found=$(command -v "$0"); then export SHELL="$found"; else echo "runner: your shell, $0, is not installed here" >&2; fi`;

/** The user's own shell, where it is installed. Its folder on the host need not be the one that it has in an image. */
export function shellCommand(program: string | undefined): typeof INTERACTIVE_SHELL {
  if (program === undefined) return INTERACTIVE_SHELL;
  return { ...INTERACTIVE_SHELL, argv: ['/bin/sh', '-c', `${OWN_SHELL}; ${START_SHELL}`, basename(program)] };
}
