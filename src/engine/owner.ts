import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { digestOf } from '../model/digest.js';
import { codeOf } from '../model/errors.js';
import { LABEL, type ContainerConfig } from './types.js';

/** On containers and networks: the process that made them, as `MACHINE:PID`. */
export const OWNER_LABEL = `${LABEL}.owner`;

let machine: string | undefined;

/** Names the space in which our pid means something. Jobs in containers share an engine, and often a host name. */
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

export function thisOwner(): string {
  return `${thisMachine()}:${process.pid}`;
}

export function ownerLabel(): Record<string, string> {
  return { [OWNER_LABEL]: thisOwner() };
}

export function owned(config: ContainerConfig): ContainerConfig {
  return { ...config, Labels: { ...config.Labels, ...ownerLabel() } };
}

export function stateOfOwner(label = ''): 'alive' | 'gone' | 'elsewhere' {
  const [place, pid] = label.split(':');
  if (place !== thisMachine()) return 'elsewhere';
  return isAlive(Number(pid)) ? 'alive' : 'gone';
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
