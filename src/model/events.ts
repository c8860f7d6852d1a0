import { RunnerError, type Diagnostic } from '../system/errors.js';
import type { Lane, LaneResult, StepResult } from './lane.js';
import type { Task, TaskResult } from './task.js';

/** What happens during a run. The wording is the reporter's business. */
export type RunEvent =
  | { readonly type: 'warning'; readonly diagnostic: Diagnostic }
  | { readonly type: 'error'; readonly diagnostic: Diagnostic }
  | { readonly type: 'notice'; readonly text: string }
  /** Shown with --verbose. */
  | { readonly type: 'detail'; readonly text: string }
  | { readonly type: 'command'; readonly display: string }
  | { readonly type: 'task-started'; readonly task: Task; readonly announced: boolean }
  /** Emitted only when a report has asked for it. */
  | { readonly type: 'task-output'; readonly task: Task; readonly stream: 'stdout' | 'stderr'; readonly bytes: Buffer }
  | { readonly type: 'task-ended'; readonly result: TaskResult; readonly announced: boolean }
  | { readonly type: 'lane-started'; readonly lane: Lane }
  | { readonly type: 'step-started'; readonly number: number; readonly label: string }
  | { readonly type: 'step-retried'; readonly failed: StepResult; readonly retries: number }
  | { readonly type: 'step-ended'; readonly result: StepResult }
  | { readonly type: 'lane-ended'; readonly result: LaneResult }
  | { readonly type: 'progress-started'; readonly id: number; readonly phase: Phase }
  | {
      readonly type: 'progress';
      readonly id?: number;
      readonly line: string;
      /** Whether the line, such as a download's percentage, is only worth showing live. */
      readonly transient?: boolean;
      /** Present if the line begins a step. It says how far the work is, such as `3/7`, or is empty. */
      readonly step?: string;
    }
  | {
      readonly type: 'progress-ended';
      readonly id: number;
      readonly outcome: PhaseOutcome;
      readonly failedOutput?: string;
    }
  /** A repeat is for a server that has been restarted, and has the address that it had. */
  | {
      readonly type: 'port-forwarded';
      readonly container: number;
      readonly address: string;
      readonly host: number;
      readonly isRepeat?: boolean;
    }
  | { readonly type: 'port-closed'; readonly container: number }
  /** Once for each host that the proxy refuses. */
  | { readonly type: 'host-refused'; readonly host: string }
  | { readonly type: 'terminal-mode'; readonly raw: boolean; readonly fullScreen?: boolean };

export type Emit = (event: RunEvent) => void;

/** A stretch of slow work that the user sees as one line. */
export interface Phase {
  readonly name: 'pull' | 'image' | 'toolchain' | 'packages' | 'setup' | 'dependencies' | 'services' | 'push';
  readonly subject: string;
  /** Something that the user should know about what the phase chose. */
  readonly note?: string;
  /** Whether its lines come without its id, from code that has only the run's own `emit`. */
  readonly takesLooseLines?: boolean;
}

export type PhaseOutcome = 'done' | 'failed' | 'stopped';

export interface StartedPhase {
  /** Marks progress as this phase's, since phases can overlap. */
  readonly emit: Emit;
  /** `failedOutput` is the output of the step that failed, if that was not the last step. */
  end(outcome: PhaseOutcome, failedOutput?: string): void;
}

let lastId = 0;

export function startPhase(emit: Emit, phase: Phase): StartedPhase {
  const id = ++lastId;
  emit({ type: 'progress-started', id, phase });
  return {
    emit: (event) => emit(event.type === 'progress' ? { id, ...event } : event),
    end: (outcome, failedOutput) => emit({ type: 'progress-ended', id, outcome, failedOutput }),
  };
}

/** Brackets slow work, such as a pull. `outputOf` finds the failed step's output in what the work has thrown. */
export async function withProgress<T>(
  emit: Emit,
  { outputOf, ...phase }: Phase & { readonly outputOf?: (error: unknown) => string | undefined },
  work: (emit: Emit) => Promise<T>,
): Promise<T> {
  const started = startPhase(emit, phase);
  try {
    const result = await work(started.emit);
    started.end('done');
    return result;
  } catch (error) {
    // As in a shell, a status over 128 stands for a signal.
    started.end(error instanceof RunnerError && error.status > 128 ? 'stopped' : 'failed', outputOf?.(error));
    throw error;
  }
}
