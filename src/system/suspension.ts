import { ignoredSignals } from './ignored-signals.js';

/** Something that Ctrl-Z does not reach by itself. */
export interface Suspendable {
  suspend(): unknown;
  resume(): unknown;
}

const targets = new Set<Suspendable>();
let isSuspending = false;

/** Has `target` suspended and resumed along with this process, until the returned function is called. */
export function onSuspension(target: Suspendable): () => void {
  if (targets.size === 0) process.on('SIGTSTP', onSignal);
  targets.add(target);
  return () => {
    targets.delete(target);
    if (targets.size === 0) process.off('SIGTSTP', onSignal);
  };
}

function onSignal(): void {
  if (!isSuspending && !ignoredSignals().includes('SIGTSTP')) void suspendAll();
}

async function suspendAll(): Promise<void> {
  isSuspending = true;
  const suspended = [...targets];
  await Promise.allSettled(suspended.map(async (target) => await target.suspend()));
  // With no listener the signal stops this process, here, until it is continued.
  process.off('SIGTSTP', onSignal);
  process.kill(process.pid, 'SIGTSTP');
  if (targets.size > 0) process.on('SIGTSTP', onSignal);
  await Promise.allSettled(suspended.map(async (target) => await target.resume()));
  isSuspending = false;
}
