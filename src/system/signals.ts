import { ignoredSignals } from './ignored-signals.js';
import { Stopped, Stopper, type StopSignal } from './stopper.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** A second request kills the task. If runner is still here this long after it, the engine has stopped answering. */
const AFTER_SECOND_REQUEST_MS = 3_000;

/**
 * How long to wait after a single request that nobody is there to repeat: a task's time to clean up, and a little more.
 */
const AFTER_TERMINATION_MS = 15_000;

/** Runs `work` with a stopper that hears the signals that the caller does not ignore, and the closing of runner's output. */
export async function withStopper<T>(work: (stopper: Stopper) => Promise<T>): Promise<T> {
  const stopper = new Stopper();
  let giveUp: (reason: Stopped) => void;
  const givenUp = new Promise<never>((_, reject) => (giveUp = reject));
  const onSignal = (signal: StopSignal): void => {
    const repeated = stopper.signal !== undefined;
    stopper.stop(signal);
    if (!repeated && (signal === 'SIGINT' || signal === 'SIGQUIT')) return;
    const check = (): void => {
      if (stopper.signal) giveUp(new Stopped(stopper.signal));
    };
    setTimeout(check, repeated && signal === 'SIGINT' ? AFTER_SECOND_REQUEST_MS : AFTER_TERMINATION_MS).unref();
  };
  const onClosedOutput = (): void => {
    if (!stopper.signal) onSignal('SIGPIPE');
  };
  for (const signal of SIGNALS) if (!ignoredSignals().includes(signal)) process.on(signal, onSignal);
  process.stdout.on('error', onClosedOutput);
  process.stderr.on('error', onClosedOutput);
  try {
    return await Promise.race([work(stopper), givenUp]);
  } catch (error) {
    // Whatever broke once we were told to stop broke because of that.
    stopper.throwIfStopped();
    throw error;
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    process.stdout.off('error', onClosedOutput);
    process.stderr.off('error', onClosedOutput);
  }
}
