// What a named sandbox's holder and its clients say to each other. docs/protocol.md describes the exchange.
import type { RunEvent } from '../../model/events.js';
import type { ArgumentValue } from '../../model/task.js';
import type { Channel } from '../../system/channel.js';
import { ExitStatus, messageOf, RunnerError, type Diagnostic } from '../../system/errors.js';
import type { TerminalSize } from '../../system/output.js';
import { Stopped, type StopSignal } from '../../system/stopper.js';
import type { RunFlags } from '../shared/invocation.js';
import type { EnvironmentFlags } from '../shared/settings-from-flags.js';

/**
 * Raised with any change to these messages, other than a field that can be left out. `stop` and its answers stay as they
 * are, so that any release can stop any.
 */
export const PROTOCOL_VERSION = 1;

/** The first word of the command line on which runner is a holder. */
export const HOLDER_FLAG = '--hold-sandbox';

/** What a holder is told as it starts. It reads the project for itself, as a plan cannot be sent. */
export interface StartRequest {
  readonly name: string;
  readonly flags: RunFlags;
  readonly taskfile?: string;
  /** The id of the task to run, or without `input` of the one whose environment a shell is to have. */
  readonly task?: string;
  /** The name of the agent to run, in place of a task. Its arguments are `input.trailing`. */
  readonly agent?: string;
  readonly input?: {
    readonly named: readonly (readonly [string, ArgumentValue])[];
    readonly trailing: readonly string[];
  };
  readonly size: TerminalSize;
}

export interface ExecMessage {
  readonly type: 'exec';
  readonly argv: readonly string[];
  /** The client's directory on the host. */
  readonly directory: string;
  /** Where the project is now, as it may have been renamed. */
  readonly root?: string;
  /** The task and flags that the client has named, which the sandbox has to agree with. */
  readonly task?: string;
  readonly flags: EnvironmentFlags;
  readonly variables: Readonly<Record<string, string>>;
  readonly ignoredSignals?: readonly NodeJS.Signals[];
  /** Present if the command is to have a terminal. */
  readonly size?: TerminalSize;
}

/** A connection's first message. */
export type Opening = { readonly version: number } & (
  | ExecMessage
  | { readonly type: 'attach'; readonly size: TerminalSize }
  | { readonly type: 'logs' }
  | { readonly type: 'allow'; readonly host: string }
  | { readonly type: 'stop' }
);

export type ClientMessage =
  | Opening
  | { readonly type: 'start'; readonly request: StartRequest }
  | { readonly type: 'resize'; readonly size: TerminalSize }
  | { readonly type: 'signal'; readonly signal: StopSignal };

/** The last message of a connection: how the command, the request or the whole sandbox has ended. */
export interface Ending {
  readonly type: 'end';
  readonly status: number;
  readonly error?: Diagnostic;
  /** The ids of change sets that now wait for a review. */
  readonly changes?: readonly string[];
}

export type HolderMessage =
  Ending | { readonly type: 'accepted' } | { readonly type: 'event'; readonly event: RunEvent };

export type ClientChannel = Channel<ClientMessage, HolderMessage>;
export type HolderChannel = Channel<HolderMessage, ClientMessage>;

/** An error as an ending. JSON would drop an `Error`'s message. */
export function endingFor(error: unknown): Ending {
  if (error instanceof Stopped) return { type: 'end', status: error.status };
  if (!(error instanceof RunnerError))
    return { type: 'end', status: ExitStatus.failure, error: { message: messageOf(error) } };
  return { type: 'end', status: error.status, error: plainDiagnostic(error) };
}

export function plainDiagnostic({ message, location, hint }: Diagnostic): Diagnostic {
  return { message, location, hint };
}
