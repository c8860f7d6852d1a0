import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { digestOf } from './digest.js';
import { codeOf } from './errors.js';
import { readIfPresent } from './files.js';

let machine: string | undefined;

/**
 * Identifies the pid namespace that we run in. A host name will not do: jobs in containers share an engine, and often a
 * host name.
 */
function thisMachine(): string {
  try {
    return (machine ??= digestOf([
      readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'),
      readlinkSync('/proc/self/ns/pid'),
    ]));
  } catch {
    return (machine = digestOf(hostname()));
  }
}

/** This process, as `MACHINE:PID`. */
export function processLabel(): string {
  return `${thisMachine()}:${process.pid}`;
}

/** Whether the process that a `processLabel` label names is running, has ended, or is on another machine. */
export function processState(label = ''): 'alive' | 'gone' | 'elsewhere' {
  const [ownerMachine, pid] = label.split(':');
  if (ownerMachine !== thisMachine()) return 'elsewhere';
  return isAlive(Number(pid)) ? 'alive' : 'gone';
}

function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A killed process that its parent has not collected, as in a container with no init, still takes signals.
    return !/\) Z [^)]*$/.test(readIfPresent(`/proc/${pid}/stat`));
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
